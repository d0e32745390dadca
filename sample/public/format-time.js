export const formatTime = (date) => date.toLocaleTimeString('en-GB');
