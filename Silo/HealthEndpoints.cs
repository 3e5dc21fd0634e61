using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace DistributedMining.SiloHost;

/// <summary>Probes for a supervisor. They say nothing but a word, so they need neither TLS nor a token.</summary>
internal static class HealthEndpoints
{
    public static async Task<IAsyncDisposable?> StartAsync(SiloSettings settings, Func<bool> isReady)
    {
        if (settings.HttpPort == 0)
        {
            return null;
        }

        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.Services.AddSingleton<IHostLifetime, Hosting.OwnerLifetime>();
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.Listen(settings.Peers.Address, settings.HttpPort);
        });
        WebApplication app = builder.Build();
        app.Run(context =>
        {
            (context.Response.StatusCode, string word) = context.Request.Path.Value switch
            {
                "/health/live" => (StatusCodes.Status200OK, "live"),
                "/health/ready" => isReady() ? (StatusCodes.Status200OK, "ready") : (StatusCodes.Status503ServiceUnavailable, "not ready"),
                _ => (StatusCodes.Status404NotFound, "not found"),
            };
            context.Response.ContentType = "text/plain";
            return context.Response.WriteAsync(word + "\n");
        });
        await app.StartAsync();
        return app;
    }
}
