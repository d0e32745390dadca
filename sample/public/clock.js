import { formatTime } from './format-time.js';

const show = () => (document.querySelector('#clock').textContent = formatTime(new Date()));
show();
setInterval(show, 1000);
