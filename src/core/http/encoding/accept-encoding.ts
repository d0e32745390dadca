import { type Encoding, ENCODINGS } from '../../files/compression.js';

/** Several times the longest list that a real client sends. A longer one counts as empty, and gets plain bytes. */
const LONGEST_HEADER = 256;

/** Nearly all clients send one of a few values, so remembering the last saves most of the parsing. */
export class LastResult<Result> {
  private header?: string;
  private result!: Result;

  constructor(private readonly parse: (header: string) => Result) {}

  of(header: string): Result {
    if (header !== this.header) {
      this.result = this.parse(header);
      this.header = header;
    }
    return this.result;
  }
}

/** `negotiator` would save no lines, and does not take `x-gzip` for `gzip` (RFC 9110, 8.4.1.3). */
export function weightsOf(header: string): Map<string, number> {
  const weights = new Map<string, number>();
  if (header.length > LONGEST_HEADER) return weights;
  for (const item of header.toLowerCase().split(',')) {
    const [coding = '', ...parameters] = item.split(';').map((part) => part.trim());
    const weight = parameters.find((parameter) => parameter.startsWith('q='))?.slice(2);
    weights.set(coding === 'x-gzip' ? 'gzip' : coding, weight === undefined ? 1 : Number(weight) || 0);
  }
  return weights;
}

/** The encodings that the client likes at least as well as plain bytes, best first (RFC 9110, 12.5.3). */
export function acceptedEncodings(header: string): Encoding[] {
  const weights = weightsOf(header);
  const weightOf = (coding: string): number => weights.get(coding) ?? weights.get('*') ?? 0;
  return ENCODINGS.filter((coding) => weightOf(coding) > 0 && weightOf(coding) >= weightOf('identity')).sort(
    (a, b) => weightOf(b) - weightOf(a),
  );
}

export function accepts(header: string | undefined, encoding: Encoding): boolean {
  const weights = weightsOf(header ?? '');
  return (weights.get(encoding) ?? weights.get('*') ?? 0) > 0;
}

export function acceptsAnyEncoding(header: string | undefined): boolean {
  return header !== undefined && (acceptedEncodings(header).length > 0 || /deflate|zstd/i.test(header));
}
