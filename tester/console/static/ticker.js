// A worker, because browsers slow a hidden page's own timers to once a minute, and a break cannot wait.

setInterval(() => postMessage(null), 300);
