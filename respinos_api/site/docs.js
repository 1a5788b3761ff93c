// Starts Swagger UI from a file, since the Content-Security-Policy allows no inline script.
globalThis.SwaggerUIBundle({ url: "/openapi.json", dom_id: "#swagger-ui", validatorUrl: null });
