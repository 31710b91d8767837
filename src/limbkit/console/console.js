// The part of the console that must work when the server does not: Stop, and saying that data is old.
const limbkit = (() => {
  const FRAME_MS = 80, LOST_MS = 800, GONE_MS = 3000, SHOWN_S = 10;
  const points = {};
  let line, presses = 0, connection;
  let drawn = 0, asked = 0, live = false, ran = false, trouble = "";
  let shown = 0, broken = 0, dismissed = 0; // the server's time of the last frame; runs that broke off
  let focused, asking = false; // what last had the focus outside a question
  let heard = -Infinity, leads = []; // how far the server's clock was ahead of ours, in the last frames

  function showLost() {
    const silent = performance.now() - drawn > LOST_MS;
    document.body.classList.toggle("lost", silent || !live);
    document.body.classList.toggle("silent", silent);
    const banner = document.querySelector(".lost-banner");
    const why = silent ? "The console does not answer." : "The robot sends nothing.";
    const lost = `NO DATA. ${why} The motors may still be acting.`;
    const over = "NO DATA. The run broke off, so the motors may still be acting. Press here once you have checked.";
    const text = trouble || (drawn && (silent || (ran && !live)) ? lost : broken && broken !== dismissed ? over : "");
    if (banner && banner.textContent !== text) {
      banner.textContent = text;
      document.body.style.paddingBottom = `${banner.offsetHeight}px`; // so that all can be scrolled clear of it
    }
  }

  // It covers at least `least`, in steps of 5. Only its ends and zero are marked, so that no labels collide.
  function axis(values, least) {
    const min = Math.min(5 * Math.floor(Math.min(...values) / 5), least[0]);
    const max = Math.max(5 * Math.ceil(Math.max(...values) / 5), least[1]);
    const middle = Math.min(-min, max) > (max - min) / 5 ? [0] : min === 0 && max % 10 === 0 ? [max / 2] : [];
    const marked = { customValues: [min, ...middle, max] };
    return { min, max, axisLabel: marked, axisTick: marked };
  }

  function scroll(id, { news, least }, now) {
    const lines = (points[id] ??= news.map(() => []));
    const series = news.map((added, i) => {
      lines[i] = lines[i].concat(added).filter(([time]) => time > now - SHOWN_S);
      // A line is broken where its signal paused, and where a phase wraps.
      const data = lines[i].flatMap(([time, value], k) => {
        const [before, was] = lines[i][k - 1] ?? [time, value];
        const point = [time - now, value];
        const wraps = was <= 100 && was - value > 60; // a phase, in percent
        return time - before > 0.5 || wraps ? [[time - now, null], point] : [point];
      });
      return { data };
    });
    const yAxis = axis(lines.flatMap((each) => each.map(([, value]) => value ?? least[0])), least);
    getElement(id)?.chart?.setOption({ series, yAxis }, { lazyUpdate: true });
  }

  function draw(frame) {
    ({ live, ran, broken, now: shown } = frame);
    for (const id of Object.keys(points)) if (!frame.scrolls?.[id]) delete points[id];
    heard = performance.now();
    leads = [...leads.slice(-50), frame.now - heard / 1000];
    // An answer that took long is old news.
    if (performance.now() - asked < LOST_MS) drawn = performance.now();
    for (const [id, each] of Object.entries(frame.scrolls ?? {})) scroll(id, each, frame.now);
    for (const [name, angle] of Object.entries(frame.legs ?? {})) {
      const leg = document.getElementById(`leg-${name}`);
      leg?.setAttribute("transform", `rotate(${(-(angle ?? 0) * 180) / Math.PI})`);
      leg?.setAttribute("visibility", angle === null ? "hidden" : "visible");
    }
    asked = 0;
    showLost();
  }

  // The socket would keep a request, and send it when the connection is back.
  function request(event, emit) {
    if (event?.repeat) return;
    const pressed = event?.timeStamp ?? performance.now();
    resendBoxes();
    // A frame's journey makes the lead seem less, so the press can only seem older than it is.
    if (window.socket?.connected && pressed - heard < GONE_MS) return emit(pressed / 1000 + Math.max(...leads), shown);
    const message = "Refused: the console does not answer, so nothing was sent";
    Quasar.Notify.create({ message, type: "warning" });
  }

  // Stop has a socket of its own, since reports can use up the browser's six connections.
  function openLine() {
    line = new WebSocket(`${location.origin.replace("http", "ws")}/stop`);
    line.onclose = () => setTimeout(openLine, 1000);
  }

  async function stop() {
    trouble = "";
    const press = String(++presses), open = line.readyState === WebSocket.OPEN;
    // Not AbortSignal.any, which a tablet of a few years ago lacks.
    const done = new AbortController(), signal = done.signal;
    setTimeout(() => done.abort(), 3000);
    const confirmed = await new Promise((resolve) => {
      const post = () => fetch("/stop", { method: "POST", signal }).then((answer) => answer.ok && resolve(true), () => {});
      signal.onabort = () => resolve(false);
      line.addEventListener("message", ({ data }) => data === press && resolve(true), { signal });
      if (open) line.send(press);
      setTimeout(post, open ? 250 : 0); // in case that socket is dead
    });
    done.abort();
    if (!confirmed) {
      trouble = "STOP WAS NOT CONFIRMED. Use the hardware stop.";
      setTimeout(() => (trouble = ""), 15000);
    }
  }

  const onKey = (event) => [event.key, event.code].includes("Escape") && !event.repeat && stop();

  // A key goes only to the frame that has the focus. One that we may not listen to must not keep it.
  function hearEscape(view = window) {
    view.addEventListener("keydown", onKey, true);
    view.addEventListener("blur", hearAgain);
    view.document.addEventListener("load", hearAgain, true);
    for (const frame of view.document.querySelectorAll("iframe")) {
      if (frame.contentDocument) hearEscape(frame.contentWindow);
      else if (view.document.activeElement === frame) frame.blur(), view.focus();
    }
  }
  const hearAgain = () => hearEscape();

  // Keys may have been lost with the connection, and a request must use what the boxes show.
  function resendBoxes() {
    for (const box of document.querySelectorAll("input.q-field__native")) getElement(box)?.resend?.();
  }

  // The focus returns from a question. If its button has gone, the next Tab reaches the new choices.
  // It never lands on another button, where a second Enter could start a motor or a treadmill.
  function keepFocus() {
    if (document.querySelector(".q-dialog")) return (asking = true);
    const gone = focused && (!focused.offsetParent || focused.disabled);
    if ((asking || gone) && document.activeElement === document.body) {
      const place = focused?.offsetParent ? focused.parentElement : document.querySelector(".choices");
      if (gone && place) place.tabIndex = -1;
      (gone ? place : focused)?.focus({ preventScroll: true });
    }
    asking = false;
  }

  // The page asks for each frame, so one that is hidden or stalled asks for none.
  setInterval(() => {
    if (!document.body) return;
    hearEscape();
    keepFocus();
    // So that what gets the focus is scrolled clear of the bar and the banner.
    for (const [name, part] of [["--bar", ".bar"], ["--banner", ".lost-banner"]])
      document.body.style.setProperty(name, `${document.querySelector(part)?.offsetHeight ?? 0}px`);
    const due = !asked || performance.now() - asked > 3 * LOST_MS;
    if (due && !document.hidden && window.socket?.connected && window.did_handshake) {
      if (connection && connection !== socket.id) resendBoxes();
      connection = socket.id;
      asked = performance.now();
      emitEvent("frame");
    }
    showLost();
  }, FRAME_MS);
  openLine();
  hearEscape();
  addEventListener("focusin", ({ target }) => target.closest?.("main, .bar") && (focused = target));
  addEventListener("pointerdown", (event) => event.target.closest?.(".stop") && stop(), true);
  addEventListener("click", (event) => !event.detail && event.target.closest?.(".stop") && stop(), true);
  addEventListener("click", (event) => event.target.matches?.(".lost-banner") && (dismissed = broken));
  return { draw, request };
})();
