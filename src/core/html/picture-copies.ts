// A build may have smaller copies of a picture. Its manifest lists each under a name that is made of the picture's name
// and the copy's width, so that the tool that writes them and `asset_image` need share nothing else.

const WIDTHS = [400, 800, 1200, 1800, 2400];

export interface PictureCopy {
  readonly name: string;
  readonly width: number;
}

/** The copies that a build may have of a picture that is shown `ownWidth` pixels wide, narrowest first. */
export function possibleCopiesOf(name: string, ownWidth: number): PictureCopy[] {
  const widths = [...WIDTHS.filter((width) => width < ownWidth), ownWidth];
  return widths.map((width) => ({ name: `${name}@${width}w.webp`, width }));
}
