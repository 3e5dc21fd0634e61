using DistributedMining.Core;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Streams;
using DistributedMining.Core.Tables;
using DistributedMining.Formats.Reading;
using DistributedMining.Jobs.Streams;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Streams;

namespace DistributedMining;

/// <summary>Creates and opens streams.</summary>
public static class StreamExtensions
{
    private const int MaxClusters = 1000, MaxRows = 1_000_000, MaxReferenceBytes = 64 << 20;
    private const string ReferenceName = "The reference";

    /// <summary>Creates a stream without rows. Its first feed settles its features.</summary>
    /// <param name="client">The client.</param>
    /// <param name="name">A name that no dataset, model or stream has.</param>
    /// <param name="options">How it is mined.</param>
    /// <param name="replace">Whether it takes the place of a stream of that name.</param>
    /// <param name="cancellationToken">Stops the waiting.</param>
    public static Task<StreamHandle> CreateStreamAsync(
        this MiningClient client, string name, StreamOptions options, bool replace = false,
        CancellationToken cancellationToken = default) =>
        CreateAsync(client, name, options, null, replace, cancellationToken);

    /// <summary>Creates a stream whose changes are judged against normal rows, which also settle its features and its clusters.</summary>
    /// <param name="client">The client.</param>
    /// <param name="name">A name that no dataset, model or stream has.</param>
    /// <param name="options">How it is mined.</param>
    /// <param name="reference">Normal rows in their order, which should cover every season. They are not the stream's own.</param>
    /// <param name="replace">Whether it takes the place of a stream of that name.</param>
    /// <param name="cancellationToken">Stops the waiting.</param>
    public static async Task<StreamHandle> CreateStreamWithReferenceAsync(
        this MiningClient client, string name, StreamOptions options, Dataset reference, bool replace = false,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(reference);
        StreamHandle stream = await CreateAsync(client, name, options, reference, replace, cancellationToken).ConfigureAwait(false);
        var feed = new Feed(client, stream.Entry, new FeedOptions(), null)
        {
            IsReference = true,
            ReadProfileOfRows = ReadProfile.Find(reference.Properties) ?? ReadProfile.None,
        };
        await feed.FromBatchesAsync(ReferenceName, reference.ReadBatches, isLive: false, cancellationToken).ConfigureAwait(false);
        return stream;
    }

    /// <summary>Opens a stream. Any number of clients may feed it and look at it at once.</summary>
    public static Task<StreamHandle> OpenStreamAsync(
        this MiningClient client, string name, CancellationToken cancellationToken = default) =>
        Task.Run(() => new StreamHandle(client, StreamEntry.Of(client.Session.Catalog.Require(name, EntryKind.Stream))), cancellationToken);

    private static async Task<StreamHandle> CreateAsync(
        MiningClient client, string name, StreamOptions options, Dataset? reference, bool replace, CancellationToken cancellationToken)
    {
        ArgumentNullException.ThrowIfNull(client);
        ArgumentNullException.ThrowIfNull(options);
        Catalog.CheckName(name);
        Validate(options);
        await Task.Run(() => CheckReference(options, reference, cancellationToken), cancellationToken).ConfigureAwait(false);
        var entry = new StreamEntry(name, Ids.New(), options with
        {
            Columns = options.Columns?.ToArray(),
            Exclude = options.Exclude?.ToArray(),
            Encode = options.Encode?.ToArray(),
            HasReference = reference is not null,
        });
        bool replaced = false;
        await Task.Run(() => client.Session.Catalog.CommitAsync(name, entry.Id, Take), cancellationToken).ConfigureAwait(false);
        await (replaced ? client.SweepAsync(force: true) : Task.CompletedTask).ConfigureAwait(false);
        return new StreamHandle(client, entry);

        Task<Manifest> Take(Manifest? current)
        {
            replaced = current is not null;
            NameRules.Require(current, EntryKind.Stream, replace);
            return Task.FromResult(entry.ToManifest());
        }
    }

    /// <summary>A bad reference must fail before it has replaced a stream.</summary>
    private static void CheckReference(StreamOptions options, Dataset? reference, CancellationToken cancellation)
    {
        if (reference is null)
        {
            return;
        }

        if (reference.RowCount > MaxRows || reference.Table.ByteCount > MaxReferenceBytes)
        {
            throw MiningException.Limit($"A reference may have {Display.Whole(MaxRows)} rows and {Sizes.Format(MaxReferenceBytes)}. "
                + "Take a shorter stretch, or only the columns that matter.");
        }

        long whole = 0;
        using var rejects = new RejectLog(null, []);
        var validator = new RowValidator(options, null, rejects, rows => whole += rows.CountUsable(options.Missing), _ => { });
        foreach (Batch batch in reference.ReadBatches(cancellation))
        {
            validator.Add(ReferenceName, batch);
        }

        StreamMiner.RequireReferenceRows(whole);
    }

    private static void Validate(StreamOptions options)
    {
        UsageRules.Check(
            Range("`K`", options.K, 1, MaxClusters),
            Range("`WarmupRows`", options.WarmupRows, options.K, MaxRows),
            Range("`BatchRows`", options.BatchRows, 1, MaxRows),
            Range("`WindowRows`", options.WindowRows, 1, MaxRows),
            Range("`SampleSize`", options.SampleSize, 1, MaxRows),
            (!Enum.IsDefined(options.Family) || !Enum.IsDefined(options.OnChange),
                "The family or the response to a change is none of those listed."),
            (options.Missing is not (MissingValues.Error or MissingValues.Drop or MissingValues.Mean),
                "A stream's `Missing` is error, drop or mean."),
            (options is { Family: MixtureFamily.Poisson, Missing: MissingValues.Mean }, "A mean is no count. Choose `Missing = drop`."),
            (FeatureKinds.Parse(options.Encode).Any(each => each.Column == options.TimeColumn), "`TimeColumn` is no feature to `Encode`."),
            (options.Covariance is not (null or CovarianceForm.Full or CovarianceForm.Diagonal),
                "A stream's `Covariance` is full or diagonal."),
            (options is { Family: MixtureFamily.Poisson, Covariance: CovarianceForm.Full },
                "Poisson counts are independent, so leave out `Covariance`."));
        StreamMiner.CheckSize(options, 1);

        static (bool, string) Range(string flag, int value, int least, int most) =>
            (value < least || value > most,
                string.Create(CultureInfo.InvariantCulture, $"{flag} goes from {least:N0} to {most:N0}, not {value}."));
    }
}
