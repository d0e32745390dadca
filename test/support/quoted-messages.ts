// Compares the messages that a page of the manual quotes with the messages in the source.
import type ts from 'typescript';
import { findMessages, HOLE, piecesOf, type SourceMessages, textOf } from './source-messages.js';

/** One way to read a quote up to `end`, with the strings of the source that this reading uses. */
interface Reading {
  readonly end: number;
  readonly strings: readonly ts.Node[];
}

const onOneLine = (text: string): string => text.replace(/\s+/g, ' ');

/** Each paragraph of a `text` block is one message. Its lines may be wrapped anywhere between words. */
function quotesOf(page: string): string[] {
  return [...page.matchAll(/^```text\n(.*?)^```$/gms)]
    .flatMap(([, block]) => block!.split(/\n{2,}/))
    .map((quote) => onOneLine(quote).trim());
}

/** The strings of the source that spell out the whole quote. There are none if the code cannot say it. */
function stringsIn(quote: string, source: SourceMessages): ts.Node[] {
  // The space lets a message end with a space, as it does before a hint that is left out.
  const text = `${quote} `;
  const known = new Map<ts.Node, Reading[][]>();

  function readString(node: ts.Node, start: number): Reading[] {
    const byStart = known.get(node) ?? known.set(node, []).get(node)!;
    if (byStart[start]) return byStart[start];
    // A string may be among the fillings of its own hole, and this ends the recursion.
    byStart[start] = [];
    let readings: Reading[] = [{ end: start, strings: [node] }];
    for (const piece of piecesOf(node)) {
      readings = readings.flatMap((before) =>
        readPiece(piece, before.end).map(({ end, strings }) => ({
          end,
          strings: [...before.strings, ...strings],
        })),
      );
    }
    return (byStart[start] = mergeByEnd(readings));
  }

  function readPiece(piece: string | ts.Node, start: number): Reading[] {
    const readWords = (words: string): Reading[] =>
      text.startsWith(words, start) ? [{ end: start + words.length, strings: [] }] : [];
    // White space that spans two pieces is one space in the quote.
    if (typeof piece === 'string')
      return readWords(onOneLine(text[start - 1] === ' ' ? piece.trimStart() : piece));
    const filled = source.fillingsOf(piece).flatMap((filling) => readString(filling, start));
    return mergeByEnd([...readWords(HOLE), ...filled]);
  }

  return source.reported
    .flatMap((node) => readString(node, 0))
    .filter(({ end }) => end >= quote.length)
    .flatMap(({ strings }) => strings);
}

/** Readings that end at one place go on alike, so one can stand for them all. */
function mergeByEnd(readings: Reading[]): Reading[] {
  return [...new Set(readings.map(({ end }) => end))].map((end) => ({
    end,
    strings: [...new Set(readings.flatMap((reading) => (reading.end === end ? reading.strings : [])))],
  }));
}

/** `unlisted` has the messages that the page lacks, and `stale` has the quotes that are no whole message. */
export function compareMessages(
  files: Record<string, string>,
  page: string,
  exempt: readonly string[] = [],
): { unlisted: string[]; stale: string[] } {
  const source = findMessages(files);
  const quotes = quotesOf(page).map((quote) => ({
    quote,
    messages: stringsIn(quote, source).filter((node) => source.messages.includes(node)),
  }));
  const listed = new Set(quotes.flatMap(({ messages }) => messages));
  return {
    unlisted: source.messages
      .filter((node) => !listed.has(node) && !exempt.includes(textOf(node)))
      .map((node) => `${node.getSourceFile().fileName}: ${textOf(node)}`),
    stale: quotes.filter(({ messages }) => messages.length === 0).map(({ quote }) => quote),
  };
}
