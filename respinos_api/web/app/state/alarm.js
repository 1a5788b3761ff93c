/** The audible alarm. It loops in the audio engine, so a background tab's slow timers cannot stall it. */

import { cell } from "./cell.js";

/** @typedef {"critical" | "warning" | "lost"} Urgency */

const PULSE_S = 0.16;
/** @type {Record<Urgency, { hz: number, startsS: number[], periodS: number }>} */
const PATTERNS = {
  critical: { hz: 880, startsS: [0, 0.22, 0.44, 0.9, 1.12], periodS: 4 },
  warning: { hz: 660, startsS: [0, 0.3, 0.6], periodS: 10 },
  lost: { hz: 440, startsS: [0, 0.4], periodS: 15 },
};

/** Browsers keep a page silent until someone has clicked or typed in it. */
export const soundBlocked = cell(false);
/** @type {AudioContext | null} */
let context = null;
/** @type {{ urgency: Urgency, source: AudioBufferSourceNode } | null} */
let playing = null;

export function prepareSound() {
  if (context) return context;
  const audio = new AudioContext();
  context = audio;
  const note = () => soundBlocked.set(audio.state !== "running");
  audio.addEventListener("statechange", note);
  // An allowed context also begins suspended, for a moment.
  setTimeout(note, 500);
  for (const gesture of ["click", "keydown"]) {
    addEventListener(gesture, () => audio.state === "running" || audio.resume());
  }
  return audio;
}

/**
 * @param {Urgency} urgency
 * @param {boolean} loop
 */
function play(urgency, loop) {
  const audio = prepareSound();
  const { hz, startsS, periodS } = PATTERNS[urgency];
  const { sampleRate } = audio;
  const buffer = audio.createBuffer(1, periodS * sampleRate, sampleRate);
  const samples = buffer.getChannelData(0);
  const length = Math.round(PULSE_S * sampleRate);
  for (const startS of startsS) {
    for (let i = 0; i < length; i++) {
      const phase = (2 * Math.PI * hz * i) / sampleRate;
      // Overtones make a sound easier to place in a room than a pure tone.
      const tone = Math.sin(phase) + 0.5 * Math.sin(2 * phase) + 0.3 * Math.sin(3 * phase);
      const envelope = Math.min(1, (8 * Math.min(i, length - i)) / length);
      samples[Math.round(startS * sampleRate) + i] = 0.3 * envelope * tone;
    }
  }
  const source = new AudioBufferSourceNode(audio, { buffer, loop });
  source.connect(audio.destination);
  source.start();
  return source;
}

/** @param {Urgency | null} urgency Null for silence. */
export function sound(urgency) {
  if (urgency === (playing?.urgency ?? null)) return;
  playing?.source.stop();
  playing = urgency && { urgency, source: play(urgency, true) };
}

export function testSound() {
  play("warning", false);
}
