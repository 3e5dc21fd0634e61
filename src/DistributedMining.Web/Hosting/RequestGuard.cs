using System.Net;
using System.Threading.RateLimiting;
using DistributedMining.Web.Routes;
using Microsoft.AspNetCore.Http;

namespace DistributedMining.Web.Hosting;

/// <summary>Decides whether a request is served: where it comes from, its token, and how many came before it.</summary>
internal sealed class RequestGuard(WebSettings settings) : IDisposable
{
    private readonly ConcurrencyLimiter open = new(new() { PermitLimit = settings.MaxOpenRequests });

    // Behind a proxy everyone has one address, so those without the token have an allowance apart.
    private readonly PartitionedRateLimiter<Caller> rates =
        PartitionedRateLimiter.Create<Caller, Caller>(caller => RateLimitPartition.GetTokenBucketLimiter(
            caller, each => new TokenBucketRateLimiterOptions
            {
                TokenLimit = 2 * each.Rate,
                TokensPerPeriod = each.Rate,
                ReplenishmentPeriod = TimeSpan.FromSeconds(1),
            }));

    /// <summary>What every request must pass, apart from the probes.</summary>
    public void CheckSource(HttpRequest request)
    {
        if (settings.WhyOff is { } remedy)
        {
            throw MiningException.NotFound($"The API and the web console are off on this silo. {remedy}");
        }

        // A link may lead to the console, which does nothing until it is told to.
        bool followsLink = request.Path == "/" && HttpMethods.IsGet(request.Method) && request.Headers["Sec-Fetch-Dest"] == "document";
        bool isOwnOrigin = request.Headers.Origin.Count == 0
            || string.Equals(request.Headers.Origin, $"{request.Scheme}://{request.Host}", StringComparison.OrdinalIgnoreCase);
        Refuse(settings.Tls is not null && !request.IsHttps, "This silo serves its API over TLS only. Use https://.");
        Refuse(
            settings.IsLoopback && !IsLoopbackName(request.Host.Host),
            "On loopback the server answers to localhost and its address only, so that no web page can pose as it.");
        // A proxy may change the host. Beyond loopback the token, which a browser never adds by itself, keeps other pages out.
        Refuse(
            (settings.IsLoopback && !isOwnOrigin)
                || (request.Headers["Sec-Fetch-Site"].ToString() is not ("" or "none" or "same-origin") && !followsLink),
            "Pages of other origins may not use this server. Call it from a program, or from its own console.");
    }

    /// <summary>Lets a request into the API. It counts as open until the lease is disposed.</summary>
    public IDisposable Admit(HttpContext http)
    {
        bool known = MayWrite(http.Request) || settings.ReadToken?.Admits(http.Request.Headers.Authorization.ToString()) == true;
        int rate = known && SearchRoute.Matches(http.Request) ? settings.SearchesPerSecond : settings.RequestsPerSecond;
        using RateLimitLease turn = rates.AttemptAcquire(new Caller(http.Connection.RemoteIpAddress, known, rate));
        if (!turn.IsAcquired)
        {
            throw Problems.TooMany($"The limit is {rate} requests a second. Slow down, or raise --http-rate.");
        }

        if (!known)
        {
            http.Response.Headers.WWWAuthenticate = "Bearer";
            throw new ProblemException(
                StatusCodes.Status401Unauthorized, ErrorCodes.Denied,
                "The token is missing or wrong. Send `Authorization: Bearer TOKEN`.");
        }

        return open.AttemptAcquire() is { IsAcquired: true } place
            ? place
            : throw Problems.TooMany($"The server has {settings.MaxOpenRequests} requests open already. Try again shortly.");
    }

    public bool MayWrite(HttpRequest request) => settings.Token?.Admits(request.Headers.Authorization.ToString()) ?? true;

    public void Dispose()
    {
        rates.Dispose();
        open.Dispose();
    }

    private static bool IsLoopbackName(string host) =>
        host.Equals("localhost", StringComparison.OrdinalIgnoreCase)
            || (IPAddress.TryParse(host, out IPAddress? ip) && IPAddress.IsLoopback(ip));

    private static void Refuse(bool when, string message)
    {
        if (when)
        {
            throw new MiningException(ErrorCodes.Denied, message);
        }
    }

    private readonly record struct Caller(IPAddress? From, bool IsKnown, int Rate);
}
