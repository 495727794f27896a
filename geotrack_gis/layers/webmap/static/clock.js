// A time slider with a play button.

const SPEEDS = [1, 5, 20, 100, 1000];

// The index of the last of these ascending times that is not after a time, or −1.
function lastUpTo(times, time) {
  let [low, high] = [-1, times.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (times[middle] <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

// The slider has a step per scan, so a long pause in the data takes no room. Returns a way to set the time.
function addClock(times, show) {
  const slider = Object.assign(element("input"), { type: "range", min: 0, max: times.length - 1, ariaLabel: "Time" });
  const speed = Object.assign(element("select"), { ariaLabel: "Speed" });
  speed.append(...SPEEDS.map((factor) => element("option", "", `${factor}×`)));
  // The slowest speed that plays it all within a minute.
  const fitting = SPEEDS.findIndex((factor) => times.at(-1) - times[0] <= 60e3 * factor);
  speed.selectedIndex = fitting < 0 ? SPEEDS.length - 1 : fitting;
  const [label, play] = [element("output"), button("Play", toggle)];
  let [now, timer] = [times[0], null];

  function set(time) {
    now = time;
    slider.value = Math.max(lastUpTo(times, time), 0);
    label.textContent = slider.ariaValueText = moment(times[slider.valueAsNumber]);
    show(times[slider.valueAsNumber]);
  }

  function tick() {
    const [step, next] = [50 * SPEEDS[speed.selectedIndex], times[slider.valueAsNumber + 1]];
    if (next === undefined) return toggle();
    if (next - now > 60 * step) set(next); // a pause that would take over three seconds to watch
    else if (now + step >= next) set(now + step);
    else now += step;
  }

  function toggle() {
    if (!timer && now >= times.at(-1)) set(times[0]);
    timer = timer ? clearInterval(timer) : setInterval(tick, 50);
    play.textContent = timer ? "Pause" : "Play";
  }

  slider.addEventListener("input", () => set(times[slider.valueAsNumber]));
  map.getContainer().append(shielded(element("div", "gt-box gt-clock", play, slider, label, speed)));
  map.getContainer().classList.add("gt-timed");
  return set;
}
