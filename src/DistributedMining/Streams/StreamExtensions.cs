using DistributedMining.Core;
using DistributedMining.Core.Streams;
using DistributedMining.Jobs.Streams;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining;

/// <summary>Creates and opens streams.</summary>
public static class StreamExtensions
{
    private const int MaxClusters = 1000, MaxRows = 1_000_000;

    /// <summary>Creates a stream without rows. Its first feed settles its features.</summary>
    /// <param name="client">The client.</param>
    /// <param name="name">A name that no dataset, model or stream has.</param>
    /// <param name="options">How it is mined.</param>
    /// <param name="replace">Whether it takes the place of a stream of that name.</param>
    /// <param name="cancellationToken">Stops the waiting.</param>
    public static async Task<StreamHandle> CreateStreamAsync(
        this MiningClient client, string name, StreamOptions options, bool replace = false, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(client);
        ArgumentNullException.ThrowIfNull(options);
        Catalog.CheckName(name);
        Validate(options);
        var entry = new StreamEntry(
            name, Ids.New(), options with { Columns = options.Columns?.ToArray(), Exclude = options.Exclude?.ToArray() });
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

    /// <summary>Opens a stream. Any number of clients may feed it and look at it at once.</summary>
    public static Task<StreamHandle> OpenStreamAsync(
        this MiningClient client, string name, CancellationToken cancellationToken = default) =>
        Task.Run(() => new StreamHandle(client, StreamEntry.Of(client.Session.Catalog.Require(name, EntryKind.Stream))), cancellationToken);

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
