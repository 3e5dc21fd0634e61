using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>What a stream does when it finds a change.</summary>
[Stored("ChangeResponse")]
public enum ChangeResponse
{
    /// <summary>Reports it, and finds the clusters anew from the rows that follow.</summary>
    Refit = 0,

    /// <summary>Reports it, and goes on with the same clusters.</summary>
    Report = 1,
}

/// <summary>How a stream is mined. It is fixed when the stream is created.</summary>
[Stored("StreamOptions")]
public sealed record StreamOptions
{
    /// <summary>Beyond this many features a cluster's first rows are too few for a whole matrix.</summary>
    internal const int MaxFeaturesForFull = 20;

    /// <summary>The number of clusters, from 1 to 1,000.</summary>
    [Stored("K")]
    public required int K { get; init; }

    /// <summary>
    /// The features, as names or <c>*</c> patterns, of any type. By default a sole vector column, or else the numeric columns.
    /// </summary>
    [Stored("Columns")]
    [NamesColumns]
    public IReadOnlyList<string>? Columns { get; init; }

    /// <summary>
    /// Columns that are no features, and are not watched. They are still kept in the sample, and an estimate may use them.
    /// </summary>
    [Stored("Exclude")]
    [NamesColumns]
    public IReadOnlyList<string>? Exclude { get; init; }

    /// <summary>Overrules the guess at a feature's kind, as COL=KIND: number, category, time, text, html, latitude or longitude.</summary>
    [Stored("Encode")]
    [Flag(Value = "COL=KIND,...")]
    public IReadOnlyList<string>? Encode { get; init; }

    /// <summary>
    /// What the clusters do with a row that has a gap: drop or mean. The watches see it either way. The default is an error.
    /// </summary>
    [Stored("Missing", Default = MissingValues.Error)]
    public MissingValues Missing { get; init; }

    /// <summary>The column of the rows' times, which each change then gives. It is no feature.</summary>
    [Stored("TimeColumn")]
    [NamesColumns]
    public string? TimeColumn { get; init; }

    /// <summary>The clusters' distribution; Poisson is for counts. The default is <see cref="MixtureFamily.Gaussian"/>.</summary>
    [Stored("Family")]
    public MixtureFamily Family { get; init; }

    /// <summary>Full or diagonal. The default is full for up to 20 features, and diagonal for more.</summary>
    [Stored("Covariance")]
    public CovarianceForm? Covariance { get; init; }

    /// <summary>The rows from which the clusters are first found, and found again after a change. The default is 2,000.</summary>
    [Stored("WarmupRows")]
    public int WarmupRows { get; init; } = 2000;

    /// <summary>The rows in each step of EM. The default is 100.</summary>
    [Stored("BatchRows")]
    public int BatchRows { get; init; } = 100;

    /// <summary>The latest rows, over which estimates are made. The default is 100.</summary>
    [Stored("WindowRows")]
    public int WindowRows { get; init; } = 100;

    /// <summary>The rows in the representative sample. The default is 100.</summary>
    [Stored("SampleSize")]
    public int SampleSize { get; init; } = 100;

    /// <summary>
    /// What follows a change in the clusters, unless the stream has a reference. The default is <see cref="ChangeResponse.Refit"/>.
    /// </summary>
    [Stored("OnChange")]
    public ChangeResponse OnChange { get; init; }

    /// <summary>The same rows, options and seed give the same state. The default is 1.</summary>
    [Stored("Seed")]
    public long Seed { get; init; } = 1;

    /// <summary>Whether changes are judged against normal rows that were given when the stream was created.</summary>
    [Stored("HasReference", Default = false)]
    internal bool HasReference { get; init; }

    internal bool IsDense(int dimension) =>
        Family == MixtureFamily.Gaussian && (Covariance is { } form ? form == CovarianceForm.Full : dimension <= MaxFeaturesForFull);
}
