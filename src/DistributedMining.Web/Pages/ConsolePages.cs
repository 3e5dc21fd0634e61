using System.Reflection;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Routing;

namespace DistributedMining.Web.Pages;

/// <summary>The web console's files, which the build embeds. They hold no data, so they need no token.</summary>
internal static class ConsolePages
{
    private const string Folder = "assets/";
    private const string Nothing = "default-src 'none'; base-uri 'none'; form-action 'none'";

    private const string ConsolePolicy =
        $"{Nothing}; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; frame-src 'self'; frame-ancestors 'none'; "
        + "require-trusted-types-for 'script'";

    // A report has its styles and pictures inside it. It is shown in a sandbox within this frame, whose policy it inherits.
    private const string FramePolicy = $"{Nothing}; script-src 'self'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'";

    public static void MapTo(IEndpointRouteBuilder routes)
    {
        Assembly own = typeof(ConsolePages).Assembly;
        foreach (string resource in own.GetManifestResourceNames().Where(name => name.StartsWith(Folder, StringComparison.Ordinal)))
        {
            routes.MapGet(resource == $"{Folder}index.html" ? "/" : $"/{resource}", async http =>
            {
                await using Stream file = own.GetManifestResourceStream(resource)!;
                (http.Response.ContentType, http.Response.ContentLength) = (MediaTypeOf(resource), file.Length);
                http.Response.Headers.ContentSecurityPolicy = resource == $"{Folder}report-frame.html" ? FramePolicy : ConsolePolicy;
                await file.CopyToAsync(http.Response.Body, http.RequestAborted);
            });
        }
    }

    private static string MediaTypeOf(string file) => Path.GetExtension(file) switch
    {
        ".html" => "text/html; charset=utf-8",
        ".css" => "text/css; charset=utf-8",
        ".js" => "text/javascript; charset=utf-8",
        ".svg" => "image/svg+xml",
        _ => "application/octet-stream",
    };
}
