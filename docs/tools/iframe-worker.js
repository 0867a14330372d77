// The search runs in a worker, which a browser refuses to a page that is opened from a file. So it runs in a
// hidden frame there. By this file's name, Zensical knows not to load its own stand-in from the network.
if (location.protocol === "file:") {
  window.Worker = class {
    constructor(url) {
      this.frame = Object.assign(document.createElement("iframe"), { hidden: true });
      const inner = document.body.appendChild(this.frame).contentWindow;
      inner.postMessage = (data) => this.onmessage?.({ data: structuredClone(data) });
      const script = Object.assign(inner.document.createElement("script"), { src: url });
      this.loaded = new Promise((resolve) => (script.onload = () => resolve(inner)));
      inner.document.head.append(script);
    }

    postMessage(data) {
      this.loaded.then((inner) => inner.onmessage({ data: inner.structuredClone(data) }));
    }

    terminate() {
      this.frame.remove();
    }
  };
}
