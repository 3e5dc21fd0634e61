using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Asks for the statistics of each column.</summary>
[Stored("DistributedMining.DescribeOptions,DistributedMining.Contracts")]
public sealed record DescribeOptions : JobOptions<DescribeResult>;

/// <summary>A column's statistics. All are exact but for a large count of distinct values.</summary>
[Stored("ColumnDescription")]
public sealed record ColumnDescription
{
    internal ColumnDescription()
    {
    }

    /// <summary>The column's name.</summary>
    [Stored("Name")]
    public string Name { get; internal init; } = "";

    /// <summary>Its type.</summary>
    [Stored("Type")]
    public ColumnType Type { get; internal init; }

    /// <inheritdoc cref="Field.ExactType"/>
    [Stored("ExactType", Default = "")]
    public string ExactType { get => field is "" ? Type.ToString().ToLowerInvariant() : field; internal init; } = "";

    /// <summary>The length of a vector; null for other types.</summary>
    [Stored("Dimension")]
    public int? Dimension { get; internal init; }

    /// <summary>The rows without a value.</summary>
    [Stored("Nulls")]
    public long Nulls { get; internal init; }

    /// <summary>The least value, boxed as its type says; null for vectors and JSON.</summary>
    [Stored("Min")]
    public object? Min { get; internal init; }

    /// <summary>The greatest value.</summary>
    [Stored("Max")]
    public object? Max { get; internal init; }

    /// <summary>The mean of numbers, or the share of booleans that are true.</summary>
    [Stored("Mean")]
    public double? Mean { get; internal init; }

    /// <summary>How many different values there are besides NULL; null for vectors.</summary>
    [Stored("Distinct")]
    public long? Distinct { get; internal init; }

    /// <summary>The standard error of <see cref="Distinct"/> if that is an estimate, or else null.</summary>
    [Stored("DistinctStandardError")]
    public double? DistinctStandardError { get; internal init; }
}

/// <summary>Columns for each of whose values a synopsis keeps exact totals, and a fair share of its sample.</summary>
/// <param name="Columns">Their names.</param>
/// <param name="Values">How many values, or combinations, they have.</param>
/// <param name="Chosen">Whether the user asked for them.</param>
[Stored("StratumDescription")]
public sealed record StratumDescription(
    [Stored("Columns")] IReadOnlyList<string> Columns,
    [Stored("Values")] int Values,
    [Stored("Chosen")] bool Chosen);

/// <summary>What is stored beside a dataset to answer queries without reading it.</summary>
/// <param name="SampleRows">The rows of its sample.</param>
/// <param name="Bytes">Its stored size.</param>
/// <param name="Seed">The seed with which the sample was drawn.</param>
/// <param name="Strata">Its strata.</param>
/// <param name="Measures">The columns whose large and rare values the sample favours.</param>
[Stored("SynopsisDescription")]
public sealed record SynopsisDescription(
    [Stored("SampleRows")] long SampleRows,
    [Stored("Bytes")] long Bytes,
    [Stored("Seed")] long Seed,
    [Stored("Strata")] IReadOnlyList<StratumDescription> Strata,
    [Stored("Measures")] IReadOnlyList<string> Measures)
{
    /// <summary>The buckets of time, and the combinations of columns, that have exact totals besides the strata.</summary>
    [Stored("RollUps", DefaultsToEmpty = true)]
    public IReadOnlyList<StratumDescription> RollUps { get; internal init; } = [];
}

/// <summary>A dataset's statistics.</summary>
[Stored("DistributedMining.DescribeResult,DistributedMining.Contracts")]
public sealed record DescribeResult : JobResult
{
    internal DescribeResult()
    {
    }

    /// <summary>The number of rows.</summary>
    [Stored("RowCount")]
    public long RowCount { get; internal init; }

    /// <summary>The size of the stored columns.</summary>
    [Stored("Bytes")]
    public long Bytes { get; internal init; }

    /// <summary>Each column.</summary>
    [Stored("Columns")]
    public IReadOnlyList<ColumnDescription> Columns { get; internal init; } = [];

    /// <summary>Null for a temporary dataset, and for one that is too small to need any.</summary>
    [Stored("Synopsis")]
    public SynopsisDescription? Synopsis { get; internal init; }
}

/// <summary>Builds a stored dataset's synopsis anew, as loading does, with strata of the user's own choice.</summary>
[Stored("DistributedMining.SynopsisOptions,DistributedMining.Contracts")]
public sealed record SynopsisOptions : JobOptions<SynopsisResult>
{
    /// <summary>
    /// Each stratum's columns, which together may have up to 65,536 values. Null keeps the earlier choice, and empty removes it.
    /// </summary>
    [Stored("Strata")]
    [NamesColumns]
    public IReadOnlyList<IReadOnlyList<string>>? Strata { get; init; }

    internal override bool Publishes => true;
}

/// <summary>The dataset's new version is <see cref="JobResult.Output"/>.</summary>
[Stored("DistributedMining.SynopsisResult,DistributedMining.Contracts")]
public sealed record SynopsisResult : JobResult
{
    internal SynopsisResult()
    {
    }

    /// <summary>Null if the dataset is too small to need any.</summary>
    [Stored("Synopsis")]
    public SynopsisDescription? Synopsis { get; internal init; }
}
