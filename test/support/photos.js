import sharp from 'sharp';

/** A JPEG with detail at every scale, so that it compresses as a photo does. A seed always gives the same one. */
export async function photo(width, height, seed = 1) {
  let state = seed;
  const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) >>> 24;
  const sum = new Float32Array(width * height * 3).fill(128);
  for (const [grain, strength] of [
    [200, 0.6],
    [40, 0.3],
    [8, 0.15],
    [2, 0.08],
  ]) {
    const raw = { width: Math.ceil(width / grain), height: Math.ceil(height / grain), channels: 3 };
    const noise = new Uint8Array(raw.width * raw.height * 3).map(random);
    const layer = await sharp(noise, { raw }).resize(width, height, { fit: 'fill' }).raw().toBuffer();
    for (let at = 0; at < sum.length; at++) sum[at] += (layer[at] - 128) * strength;
  }
  return sharp(new Uint8ClampedArray(sum), { raw: { width, height, channels: 3 } })
    .jpeg({ quality: 85 })
    .toBuffer();
}
