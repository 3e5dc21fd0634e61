using System.ComponentModel;
using DistributedMining.Web.Replies;
using DistributedMining.Web.Requests;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core.Features;

namespace DistributedMining.Web.Routes;

internal sealed record StreamList(IReadOnlyList<NamedEntry> Streams);

internal sealed record NewStream(string Stream, int K, long RowCount, StreamPhase Phase);

internal sealed record ShowParameters
{
    [Description("A SQL expression over the stream's columns, whose mean is estimated in place of the features'.")]
    public string? Estimate { get; init; }
}

internal sealed record ReferenceParameters
{
    [Description("A dataset of normal rows in their order, against which changes are judged.")]
    public string? Reference { get; init; }
}

internal sealed record FeedParameters
{
    [Description("Makes a repeated feed harmless.")]
    public string? BatchId { get; init; }

    [Description("A SQL condition: the stream sees only the rows that pass it.")]
    public string? Where { get; init; }

    [Description("The IANA name of the zone in which the condition cuts zoned times into days. The default is UTC.")]
    public string? TimeZone { get; init; }

    [Description("Whether lines are committed as they come, as from a pipe. By default the body is taken whole or not at all.")]
    public bool Live { get; init; }
}

internal static class StreamRoutes
{
    public static IEnumerable<Route> All =>
    [
        NameRoutes.List(StoreEntryKind.Stream, listing => new StreamList(listing.Streams)),
        new("POST", "/streams/{name}", "createStream", "Create a stream without rows.", CreateAsync)
        {
            Query = [typeof(ReplaceParameters), typeof(ReferenceParameters)],
            Body = typeof(StreamOptions),
            Result = [typeof(NewStream)],
        },
        new("GET", "/streams/{name}", "showStream", "A stream's clusters, mean and changes.", ShowAsync)
        {
            Query = [typeof(ShowParameters)],
            Result = [typeof(StreamSnapshot)],
        },
        NameRoutes.Drop(StoreEntryKind.Stream),
        NameRoutes.Rename(StoreEntryKind.Stream),
        new("POST", "/streams/{name}/feed", "feedStream", "Give a stream the rows in the body.", FeedAsync)
        {
            Query = [typeof(FeedParameters), .. Upload.Parameters],
            Body = typeof(Stream),
            Result = [typeof(FeedResult)],
        },
        new("GET", "/streams/{name}/sample", "getStreamSample", "A stream's representative sample.", SampleAsync)
        {
            Query = [typeof(RowParameters)],
            Result = [typeof(RowPage)],
            Files = RowSet.FileTypes.Values,
        },
        new("GET", "/streams/{name}/report", "getStreamReport", "A page with a stream's clusters, history and changes.", ReportAsync)
        {
            Query = [typeof(ShowParameters)],
            Files = [Reply.Html],
        },
    ];

    private static Task<StreamHandle> OpenAsync(ApiCall call) => call.Client.OpenStreamAsync(call.Name, call.Cancellation);

    private static async Task CreateAsync(ApiCall call)
    {
        var options = (StreamOptions)RequestJson.Read(await call.ReadObjectAsync(), typeof(StreamOptions));
        bool replace = call.Query<ReplaceParameters>().Replace;
        StreamHandle stream = await (call.Query<ReferenceParameters>().Reference is { } name
            ? call.Client.CreateStreamWithReferenceAsync(
                call.Name, options, await call.Client.OpenAsync(name, call.Cancellation), replace, call.Cancellation)
            : call.Client.CreateStreamAsync(call.Name, options, replace, call.Cancellation));
        await new Reply(new NewStream(stream.Name, options.K, 0, StreamPhase.Empty)).SendAsync(call);
    }

    private static async Task ShowAsync(ApiCall call)
    {
        StreamHandle stream = await OpenAsync(call);
        await new Reply(await stream.ShowAsync(call.Query<ShowParameters>().Estimate, call.Cancellation)).SendAsync(call);
    }

    private static async Task ReportAsync(ApiCall call)
    {
        StreamHandle stream = await OpenAsync(call);
        await Reply.SendReportAsync(call, await stream.ToHtmlAsync(call.Query<ShowParameters>().Estimate, call.Cancellation));
    }

    private static async Task SampleAsync(ApiCall call)
    {
        RowParameters asked = RowParameters.Of(call);
        StreamHandle stream = await OpenAsync(call);
        await RowSet.Of(await stream.SampleAsync(call.Cancellation)).SendAsync(call, asked, stream.Name);
    }

    private static async Task FeedAsync(ApiCall call)
    {
        FeedParameters asked = call.Query<FeedParameters>();
        using RejectedRows rejects = await RejectedRows.OpenAsync(call);
        var options = new FeedOptions
        {
            BatchId = asked.BatchId,
            Where = asked.Where,
            TimeZone = asked.TimeZone,
            Read = rejects.ReadOptions,
        };
        StreamHandle stream = await OpenAsync(call);
        if (asked.Live)
        {
            // A live source may be silent for hours.
            call.Http.Features.GetRequiredFeature<IHttpMinRequestBodyDataRateFeature>().MinDataRate = null;
        }

        FeedResult result;
        try
        {
            result = await Upload.ReadAsync(call, body => stream.FeedAsync(body, asked.Live, options, null, call.Cancellation));
        }
        catch when (asked.Live)
        {
            // The good rows around them have been committed.
            await rejects.KeepAsync([]);
            throw;
        }

        await new Reply(result) { Notices = result.Notices, Warnings = await rejects.KeepAsync(result.Warnings) }.SendAsync(call);
    }
}
