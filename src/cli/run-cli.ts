// This folder is the `nestjs-assets` command. This file parses the arguments, runs one of the commands in the
// `*.command.ts` and `archive.commands.ts` files, and prints its outcome as text or as JSON.

import { parseArgs } from 'node:util';
import { messageOf } from '../core/messages/errors.js';
import { didYouMean } from '../core/messages/suggest.js';
import { archiveCommands } from './archive.commands.js';
import { checkCommand } from './check.command.js';
import { type Command, type Invocation, type Outcome, UsageError } from './command.js';
import { compressCommand } from './compress.command.js';
import { listCommand } from './list.command.js';
import { manifestCommand } from './manifest.command.js';
import { ProgressLine, table } from './terminal.js';

const COMMANDS: readonly Command[] = [
  manifestCommand,
  compressCommand,
  checkCommand,
  listCommand,
  ...archiveCommands,
];
const COMMON_FLAGS: Command['flags'] = {
  json: { help: 'Print the result as JSON' },
  help: { help: 'Show this help' },
};

/** Returns the exit code: 1 for a failure, 2 for wrong arguments. */
export async function runCli(args: readonly string[]): Promise<number> {
  const asJson = args.includes('--json');
  const progress = new ProgressLine(process.stderr);
  try {
    const { data, lines, failed } = await dispatch(args, progress).finally(() => progress.clear());
    console.log(asJson ? JSON.stringify(data, null, 2) : lines.join('\n'));
    return failed ? 1 : 0;
  } catch (error) {
    if (asJson) console.log(JSON.stringify({ error: messageOf(error) }, null, 2));
    else console.error(messageOf(error));
    return error instanceof UsageError ? 2 : 1;
  }
}

async function dispatch(args: readonly string[], progress: ProgressLine): Promise<Outcome> {
  const words = args.filter((arg) => !['--json', '--help', '-h'].includes(arg));
  const command = COMMANDS.find(({ name }) =>
    name.split(' ').every((word, position) => words[position] === word),
  );
  if (args.includes('--help') || args.includes('-h')) {
    const lines = command ? helpFor(command) : overview();
    return { data: { help: lines.join('\n') }, lines };
  }
  if (command)
    return command.run(parseInvocation(command, words.slice(command.name.split(' ').length), progress));

  const given = words.slice(0, words[0] === 'archive' ? 2 : 1).join(' ');
  const names = COMMANDS.map(({ name }) => name);
  const complaint = given ? [`Unknown command "${given}".${didYouMean(given, names)}`, ''] : [];
  throw new UsageError([...complaint, ...overview()].join('\n'));
}

function parseInvocation(command: Command, args: string[], progress: ProgressLine): Invocation {
  const usageError = (cause: string): UsageError =>
    new UsageError(`${cause}\n\n${helpFor(command).join('\n')}`);
  const options = Object.fromEntries(
    Object.entries(command.flags).map(([name, { value, repeats = false }]) => [
      name,
      { type: value ? 'string' : 'boolean', multiple: repeats } as const,
    ]),
  );
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true, strict: false });
  const known = Object.keys(command.flags).map((name) => `--${name}`);
  for (const [name, value] of Object.entries(values)) {
    const flag = Object.hasOwn(command.flags, name) ? command.flags[name] : undefined;
    if (!flag) throw usageError(`Unknown flag --${name}.${didYouMean(`--${name}`, known)}`);
    if (flag.value && [value].flat().some((item) => typeof item !== 'string' || item.startsWith('--')))
      throw usageError(`--${name} needs a value.`);
    if (!flag.value && value !== true) throw usageError(`--${name} takes no value.`);
  }
  if (positionals.length < command.operands.length)
    throw usageError(`Missing <${command.operands[positionals.length]}>.`);
  if (positionals.length > command.operands.length)
    throw usageError(`Unexpected "${positionals[command.operands.length]}".`);

  const text = (flag: string): string | undefined => values[flag] as string | undefined;
  return {
    operands: positionals,
    text,
    texts: (flag) => values[flag] as string[] | undefined,
    has: (flag) => values[flag] === true,
    progress: (label, inLogs) => progress.track(label, inLogs),
    number(flag: string): number | undefined {
      const value = text(flag);
      if (value !== undefined && !/^\d+(?:\.\d+)?$/.test(value))
        throw usageError(`--${flag} takes a number, not "${value}".`);
      return value === undefined ? undefined : Number(value);
    },
  };
}

function usageOf({ name, operands }: Command): string {
  return [name, ...operands.map((operand) => `<${operand}>`)].join(' ');
}

function overview(): string[] {
  const rows = COMMANDS.map((command) => [`  ${usageOf(command)}`, command.summary]);
  return [
    'Usage: nestjs-assets <command> [flags]',
    '',
    ...table(rows),
    '',
    'Each command takes --help and --json.',
  ];
}

function helpFor(command: Command): string[] {
  const flags = Object.entries({ ...command.flags, ...COMMON_FLAGS });
  const rows = flags.map(([name, { value, help }]) => [`  --${name}${value ? ` <${value}>` : ''}`, help]);
  return [`Usage: nestjs-assets ${usageOf(command)} [flags]`, '', `${command.summary}.`, '', ...table(rows)];
}
