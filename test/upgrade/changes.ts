/**
 * What a program that follows 0.4's manual sees differently, if its author takes no upgrade step.
 * `to` turns the release's answer into the one that this checkout must give. The changelog has each of these.
 */
export const CHANGES: any[] = [];
