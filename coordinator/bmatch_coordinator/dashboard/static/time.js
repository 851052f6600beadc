// Times for people. They are Unix seconds by the coordinator's clock, since the browser's may be wrong.

export function span(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  const [minutes, hours, days] = [60, 3600, 86400].map((unit) => Math.floor(whole / unit));
  if (days) return `${days} d ${hours % 24} h`;
  if (hours) return `${hours} h ${minutes % 60} min`;
  return minutes ? `${minutes} min` : `${whole} s`;
}

// Finer than `span`, for times that are compared with each other.
export function duration(seconds) {
  if (seconds < 100) return `${Number(seconds.toPrecision(2))} s`;
  return seconds < 6000 ? `${Number((seconds / 60).toFixed(1))} min` : span(seconds);
}

export const day = (seconds) => new Date(seconds * 1000).toDateString();

const TIME = { hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" };
const today = new Intl.DateTimeFormat(undefined, TIME);
const earlier = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric", ...TIME });

export const moment = (seconds, now) => (day(seconds) === day(now) ? today : earlier).format(seconds * 1000);
