// The server writes times in UTC; the reader sees them in the browser's own zone.

const day = { day: "numeric", month: "short", year: "numeric" };
const clock = { hour: "2-digit", minute: "2-digit" };
const FORMATS = {
  day: new Intl.DateTimeFormat("en-GB", day),
  minute: new Intl.DateTimeFormat("en-GB", { ...day, ...clock }),
};

export function localiseTimes(page) {
  for (const time of page.querySelectorAll("time[data-local]")) {
    const moment = new Date(time.dateTime);
    const format = FORMATS[time.dataset.local];
    if (format) time.textContent = format.format(moment);
    else time.title = FORMATS.minute.format(moment);
  }
}
