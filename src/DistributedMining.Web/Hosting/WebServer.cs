using System.Net.Sockets;
using DistributedMining.Core;
using DistributedMining.Web.Pages;
using DistributedMining.Web.Requests;
using DistributedMining.Web.Routes;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace DistributedMining.Web.Hosting;

/// <summary>One port: the probes, the API and the web console.</summary>
internal sealed class WebServer : IAsyncDisposable
{
    private static readonly TimeSpan Grace = TimeSpan.FromMilliseconds(300);

    private readonly WebSettings settings;
    private readonly MiningClient client;
    private readonly Func<bool> isReady;
    private readonly Action<Exception> onDefect;
    private readonly RequestGuard gate;
    private readonly JobSubmitter submitter;
    private readonly WebApplication app;

    private WebServer(WebSettings settings, MiningClient client, Func<bool> isReady, Action<Exception> onDefect)
    {
        (this.settings, this.client, this.isReady, this.onDefect) = (settings, client, isReady, onDefect);
        (gate, submitter) = (new RequestGuard(settings), new JobSubmitter(client, settings.MaxOpenJobs));

        // An empty builder reads no ASPNETCORE_ variable or file, so nothing but the settings can open a port.
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.Services.AddSingleton<IHostLifetime, NoSignals>().AddRoutingCore();
        builder.WebHost.UseKestrelCore().ConfigureKestrel(Configure);
        app = builder.Build();
        app.Use(ServeAsync);
        if (settings.WhyOff is null)
        {
            app.UseRouting();
            ConsolePages.MapTo(app);
            foreach (Route route in Api.Routes)
            {
                app.MapMethods(route.Path, [route.Method], http => CallAsync(route, http));
            }
        }
    }

    public Uri Address => new(app.Urls.First());

    /// <param name="settings">Where and how.</param>
    /// <param name="client">The silos to use. It stays open.</param>
    /// <param name="isReady">Whether they take work.</param>
    /// <param name="onDefect">Told of each failure that is dmine's own fault.</param>
    public static async Task<WebServer> StartAsync(
        WebSettings settings, MiningClient client, Func<bool> isReady, Action<Exception> onDefect)
    {
        var server = new WebServer(settings, client, isReady, onDefect);
        try
        {
            await server.app.StartAsync();
            return server;
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            await server.DisposeAsync();
            throw new MiningException(
                ErrorCodes.Unavailable,
                $"Can't listen on {settings.Endpoint}: {error.GetBaseException().Message}. Choose another --http-port.");
        }
    }

    /// <summary>Serves until it is stopped.</summary>
    public static async Task RunAsync(
        WebSettings settings, Func<Task<MiningClient>> connect, Action<Uri> onReady, Action<Exception> onDefect, CancellationToken stop)
    {
        MiningClient client = await connect();
        Task silos = client.WarmUpAsync(stop);
        await using WebServer server = await StartAsync(settings, client, () => !stop.IsCancellationRequested, onDefect);
        await silos;
        onReady(server.Address);
        await Task.Delay(Timeout.Infinite, stop).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public async ValueTask DisposeAsync()
    {
        using var patience = new CancellationTokenSource(Grace);
        await Task.WhenAll(app.StopAsync(patience.Token), submitter.DisposeAsync().AsTask());
        await app.DisposeAsync();
        gate.Dispose();
    }

    /// <summary>Probes say nothing but a word, so they need neither TLS nor a token.</summary>
    private static Task ProbeAsync(HttpResponse response, bool holds, string word)
    {
        (response.StatusCode, response.ContentType) =
            (holds ? StatusCodes.Status200OK : StatusCodes.Status503ServiceUnavailable, "text/plain");
        return response.WriteAsync(holds ? $"{word}\n" : $"not {word}\n");
    }

    private static ProblemException NoRoute(HttpContext http)
    {
        string path = http.Request.Path.Value ?? "";
        string near = Names.Suggest(path, Api.Routes.Select(route => route.Path).Distinct().Where(known => known != path));
        return new ProblemException(
            http.Response.StatusCode,
            http.Response.StatusCode == StatusCodes.Status404NotFound ? ErrorCodes.NotFound : ErrorCodes.Usage,
            $"There is no route {http.Request.Method} {path}. {(near.EndsWith('?') ? near + " " : "")}See {Api.Root}/openapi.json.");
    }

    private void Configure(KestrelServerOptions kestrel)
    {
        kestrel.AddServerHeader = false;
        // The formats' writers block, and Reply gives each a thread.
        kestrel.AllowSynchronousIO = true;
        kestrel.Limits.MaxRequestBodySize = WebSettings.MaxJsonBytes;
        kestrel.Listen(settings.Endpoint, listener =>
        {
            listener.Protocols = HttpProtocols.Http1;
            if (settings is { Tls: { } files, WhyOff: null })
            {
                OptionalTls.Use(listener, files);
            }
        });
    }

    private Task ServeAsync(HttpContext http, RequestDelegate next) => http.Request.Path.Value switch
    {
        "/health/live" => ProbeAsync(http.Response, holds: true, "live"),
        "/health/ready" => ProbeAsync(http.Response, isReady(), "ready"),
        _ => GuardAsync(http, next),
    };

    private async Task GuardAsync(HttpContext http, RequestDelegate next)
    {
        IHeaderDictionary headers = http.Response.Headers;
        (headers.XContentTypeOptions, headers.CacheControl) = ("nosniff", "no-store");
        (headers["Referrer-Policy"], headers["Cross-Origin-Resource-Policy"]) = ("no-referrer", "same-origin");
        headers.ContentSecurityPolicy = "default-src 'none'; frame-ancestors 'none'; sandbox";
        try
        {
            gate.CheckSource(http.Request);
            using IDisposable? place = http.Request.Path.StartsWithSegments(Api.Root) ? gate.Admit(http) : null;
            await next(http);
            if (http.Response is { HasStarted: false, StatusCode: StatusCodes.Status404NotFound or StatusCodes.Status405MethodNotAllowed })
            {
                throw NoRoute(http);
            }
        }
        catch (Exception error)
        {
            await FailAsync(http, error);
        }
    }

    private Task FailAsync(HttpContext http, Exception error)
    {
        bool hasLeft = http.RequestAborted.IsCancellationRequested || error is Microsoft.AspNetCore.Connections.ConnectionResetException;
        Problem problem = Problems.Describe(error, isReady());
        if (problem.Code == ErrorCodes.Internal && !hasLeft)
        {
            onDefect(error);
        }

        if (!hasLeft && !http.Response.HasStarted)
        {
            return Problems.WriteAsync(http.Response, problem);
        }

        // Half an answer must not pass for a whole one.
        http.Abort();
        return Task.CompletedTask;
    }

    private async Task CallAsync(Route route, HttpContext http)
    {
        // What the request opens or makes is held by a lease of its own, and so is freed when it ends. A search holds nothing.
        await using MiningClient? own = ReferenceEquals(route, SearchRoute.Route) ? null : client.CreateScope();
        var call = new ApiCall(http, own ?? client, submitter, gate.MayWrite(http.Request));
        // Set before anything can be refused, as a client that is still sending hears the reason only if its body is drained.
        call.BodyLimit.MaxRequestBodySize = route.Body == typeof(Stream) ? settings.MaxUploadBytes : WebSettings.MaxJsonBytes;
        call.CheckAccess(route);
        QueryParameters.RefuseUnknown(http.Request.Query, route.Query);
        await route.Handle(call);
    }

    /// <summary>Leaves Ctrl-C and SIGTERM to the program that owns the server.</summary>
    private sealed class NoSignals : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
