// Sends each set of parameters as axios and URLSearchParams encode it, and prints the answers.
const axios = require("axios");

const [url, sets] = [process.argv[2], JSON.parse(process.argv[3])];
const date = (_, value) => (value === "DATE" ? new Date("2026-01-01T00:00:00+02:00") : value);
const viaAxios = (paramsSerializer) => async (params) =>
  (await axios.get(url, { params, paramsSerializer, proxy: false, validateStatus: null })).data;
const encoders = {
  axios: viaAxios(undefined),
  "axios with indexes": viaAxios({ indexes: true }),
  "axios with dots": viaAxios({ dots: true, indexes: null }),
  URLSearchParams: async (params) => (await fetch(`${url}?${new URLSearchParams(params)}`)).json(),
};

(async () => {
  const answers = {};
  for (const [name, send] of Object.entries(encoders)) {
    answers[name] = [];
    for (const params of JSON.parse(JSON.stringify(sets), date)) answers[name].push(await send(params));
  }
  console.log(JSON.stringify(answers));
})();
