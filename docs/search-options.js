// The theme's search reads "-word" as "without this word", so it finds nothing for --min-pressure.
// Escape the hyphens of an option on the way to the search, which unescapes a query twice.
const postToSearch = Worker.prototype.postMessage;

Worker.prototype.postMessage = function (message) {
  if (typeof message.data === "string") {
    const escaped = (option) => option.replaceAll("-", "\\\\\\-");
    message = { ...message, data: message.data.replace(/--[\w-]*/g, escaped) };
  }
  return postToSearch.call(this, message);
};
