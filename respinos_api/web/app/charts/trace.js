/** Paints blocks of a waveform onto a canvas. Time with no samples is hatched, never bridged. */

/** @typedef {{ startMs: number, stepMs: number, samples: (number | null)[] }} Block */
/** @typedef {{ line: string, grid: string, gap: string }} Palette */

/** The large square of ECG paper. */
const GRID_MS = 200;
/** Blocks carry times rounded to the millisecond, from a clock that drifts against the sampler's. */
const JOIN_SLACK_MS = 20;

/** @type {(wire: Api.Waveform) => Block} */
export const blockOf = ({ ts, fs_hz, samples }) => ({
  startMs: Date.parse(ts),
  stepMs: 1000 / fs_hz,
  samples,
});

/** @param {Block} block */
export const endOf = (block) => block.startMs + block.samples.length * block.stepMs;

/**
 * The unbroken runs of samples within `span`, and the gaps around them.
 * @param {Block[]} blocks Oldest first.
 * @param {Ui.Span} span
 */
export function runsOf(blocks, { fromMs, toMs }) {
  /** @type {{ times: number[], values: number[] }[]} */
  const runs = [];
  /** @type {Ui.Span[]} */
  const gaps = [];
  let lastMs = fromMs;
  let reachMs = 0;
  let lost = true;
  for (const { startMs, stepMs, samples } of blocks) {
    reachMs = 1.5 * stepMs + JOIN_SLACK_MS;
    for (let i = Math.max(0, Math.ceil((fromMs - startMs) / stepMs)); i < samples.length; i++) {
      const ms = startMs + i * stepMs;
      const value = samples[i];
      if (ms > toMs) break;
      if (value === null) {
        lost = true;
        continue;
      }
      const apart = ms - lastMs > reachMs;
      if (apart) gaps.push({ fromMs: lastMs, toMs: ms });
      if (apart || lost) runs.push({ times: [], values: [] });
      runs[runs.length - 1].times.push(ms);
      runs[runs.length - 1].values.push(value);
      lastMs = ms;
      lost = false;
    }
  }
  if (toMs - lastMs > reachMs) gaps.push({ fromMs: lastMs, toMs });
  return { runs, gaps };
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {ReturnType<typeof runsOf>} trace
 * @param {Ui.Span} span
 * @param {Palette} palette
 * @returns {number} The height of the signal, in its own unit.
 */
export function paint(canvas, { runs, gaps }, { fromMs, toMs }, palette) {
  const scale = devicePixelRatio;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((px) =>
    Math.round(px * scale),
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  /** @param {number} ms */
  const x = (ms) => (width * (ms - fromMs)) / (toMs - fromMs);
  /** @type {(style: string, thickness: number, draw: () => void) => void} */
  const stroke = (style, thickness, draw) => {
    Object.assign(pen, { strokeStyle: style, lineWidth: thickness * scale, lineJoin: "round" });
    pen.beginPath();
    draw();
    pen.stroke();
  };

  pen.clearRect(0, 0, width, height);
  stroke(palette.grid, 1, () => {
    for (let ms = Math.ceil(fromMs / GRID_MS) * GRID_MS; ms < toMs; ms += GRID_MS) {
      pen.moveTo(x(ms), 0);
      pen.lineTo(x(ms), height);
    }
  });
  if (gaps.length) {
    pen.save();
    pen.beginPath();
    for (const gap of gaps) pen.rect(x(gap.fromMs), 0, x(gap.toMs) - x(gap.fromMs), height);
    pen.clip();
    pen.clearRect(0, 0, width, height);
    stroke(palette.gap, 1, () => {
      for (let at = -height; at < width; at += 9 * scale) {
        pen.moveTo(at, height);
        pen.lineTo(at + height, 0);
      }
    });
    pen.restore();
  }

  let [low, high] = [Infinity, -Infinity];
  for (const run of runs) {
    for (const value of run.values) {
      low = Math.min(low, value);
      high = Math.max(high, value);
    }
  }
  stroke(palette.line, 1.6, () => {
    for (const { times, values } of runs) {
      values.forEach((value, i) => {
        const y = height * (0.5 - (0.84 * (value - (low + high) / 2)) / (high - low || 1));
        if (i) pen.lineTo(x(times[i]), y);
        else pen.moveTo(x(times[i]), y);
      });
    }
  });
  return runs.length ? high - low : 0;
}
