// Starts Swagger UI. "Try it out" acts as the user who is signed in.

const token = document.querySelector('meta[name="csrf-token"]').content;

SwaggerUIBundle({
  url: "/openapi.json",
  dom_id: "#reference",
  deepLinking: true,
  showCommonExtensions: true, // the bounds of parameters
  validatorUrl: null, // or it would ask swagger.io
  requestInterceptor(request) {
    if (token && request.method !== "GET") request.headers["X-CSRF-Token"] = token;
    return request;
  },
  showMutatedRequest: false, // keeps the token out of the curl command that users copy
});
