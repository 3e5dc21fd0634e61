// The API's OpenAPI document, from which the forms are made.
import { call, url } from './api.js';

let cached = null;

async function load() {
  const spec = await call('GET', url(['openapi.json']));
  const resolve = schema => schema.$ref ? { ...spec.components.schemas[schema.$ref.split('/').pop()], ...schema } : schema;
  const operations = Object.entries(spec.paths).flatMap(([path, methods]) => Object.values(methods).map(each => ({ path, ...each })));
  const find = id => operations.find(operation => operation.operationId === id);
  const bodyOf = operation => resolve(operation.requestBody.content['application/json'].schema);
  return {
    resolve,
    body: id => bodyOf(find(id)),
    /** An operation's URL parameters, as the schema of one object. */
    parameters: id => ({
      properties: Object.fromEntries(find(id).parameters.filter(each => each.in === 'query').map(each => [each.name, each.schema])),
    }),
    kinds: operations.filter(operation => operation.operationId.startsWith('submit'))
      .map(operation => ({ name: operation.path.split('/').pop(), schema: bodyOf(operation), hasRows: operation['x-has-rows'] })),
  };
}

export const openSpec = () => cached ??= load().catch(error => {
  cached = null;
  throw error;
});
