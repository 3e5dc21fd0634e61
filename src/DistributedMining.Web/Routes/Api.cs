using System.Text.Json;
using DistributedMining.Web.OpenApi;
using DistributedMining.Web.Replies;

namespace DistributedMining.Web.Routes;

/// <summary>Every route. A released one keeps its path, parameters and fields.</summary>
internal static class Api
{
    public const string Root = "/v1";

    private static readonly Lazy<byte[]> Document = new(() => JsonSerializer.SerializeToUtf8Bytes(OpenApiDocument.Describe(Routes!)));

    public static IReadOnlyList<Route> Routes { get; } =
    [
        new("GET", "/openapi.json", "getOpenApi", "This document.", call => Reply.SendAsync(call, Reply.Json, Document.Value))
        {
            Files = [Reply.Json],
        },
        new("GET", "/status", "getStatus", "The silos, and the jobs under way.",
            async call => await new Reply(await call.Client.GetStatusAsync(call.Cancellation)).SendAsync(call))
        {
            Result = [typeof(ClusterStatus)],
        },
        .. DatasetRoutes.All, QueryRoute.Route, SearchRoute.Route, .. JobRoutes.All, .. JobResultRoutes.All, .. ModelRoutes.All,
        .. StreamRoutes.All,
    ];
}
