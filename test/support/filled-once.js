import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/**
 * A folder that `fill` fills once, and again when `contents`, which describes it, changes. Test files run side by
 * side, so one process fills it while the others wait. It is filled in place, since installed programs know their path.
 */
export function filledOnce(dir, contents, fill) {
  const receipt = join(dir, 'installed.json');
  const wanted = JSON.stringify(contents);
  mkdirSync(dirname(dir), { recursive: true });
  withLock(`${dir}.lock`, () => {
    if (existsSync(receipt) && readFileSync(receipt, 'utf8') === wanted) return;
    rmSync(dir, { recursive: true, force: true });
    mkdirSync(dir);
    fill(dir);
    writeFileSync(receipt, wanted);
  });
  return dir;
}

function withLock(lock, work) {
  while (!tryLock(lock)) {
    if (isAbandoned(lock)) rmSync(lock, { force: true });
    else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
  }
  try {
    work();
  } finally {
    rmSync(lock, { force: true });
  }
}

function tryLock(lock) {
  try {
    writeFileSync(lock, String(process.pid), { flag: 'wx' });
    return true;
  } catch (error) {
    if (error.code !== 'EEXIST') throw error;
    return false;
  }
}

/** A run that was interrupted leaves its lock behind. */
function isAbandoned(lock) {
  try {
    const owner = Number(readFileSync(lock, 'utf8'));
    // Signal 0 only asks whether the process exists.
    if (owner) process.kill(owner, 0);
    return false;
  } catch (error) {
    return error.code === 'ESRCH';
  }
}
