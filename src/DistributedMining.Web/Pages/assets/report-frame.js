// Shows the report that the console sends, in a sandbox without scripts or an origin.
addEventListener('message', event => {
  if (event.source === parent && event.origin === location.origin) {
    document.querySelector('iframe').srcdoc = event.data;
  }
});
