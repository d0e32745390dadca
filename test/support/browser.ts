import { chromium } from 'playwright-core';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { findProgram } from './programs.js';

export const CHROMIUM =
  process.env.CHROMIUM_PATH ?? findProgram('chromium', 'chromium-browser', 'google-chrome');

/** Starts one browser for a suite. The result opens a tab with an empty cache, and notes what goes wrong in it. */
export function useBrowser(args: string[] = []) {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({
      executablePath: CHROMIUM,
      args: ['--disable-gpu', '--disable-quic', ...args],
    });
  });
  afterAll(() => browser?.close());

  return async () => {
    const context = await browser.newContext();
    onTestFinished(() => context.close());
    const page = await context.newPage();
    const errors: string[] = [];
    page.on(
      'console',
      (message) => ['error', 'warning'].includes(message.type()) && errors.push(message.text()),
    );
    page.on('pageerror', (error) => errors.push(error.message));
    page.on('requestfailed', (request) => errors.push(`failed: ${request.url()}`));
    page.on(
      'response',
      (response) => response.status() >= 400 && errors.push(`${response.status()}: ${response.url()}`),
    );
    return { page, errors };
  };
}

/**
 * Resolves when the page next connects to Vite. A page connects after it has loaded, and can miss an edit that is saved
 * before that. So call this before the page loads, and wait for it before an edit.
 */
export function nextViteConnection(page) {
  const predicate = (message) => message.text() === '[vite] connected.';
  return page.waitForEvent('console', { predicate, timeout: 60_000 });
}

/** Opens a page, and waits until it follows edits. */
export async function openConnected(page, url) {
  const [response] = await Promise.all([page.goto(url, { timeout: 60_000 }), nextViteConnection(page)]);
  return response;
}
