using DistributedMining.Core;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>How a stratified sample is shared among its strata.</summary>
[Stored("Allocation")]
public enum Allocation
{
    /// <summary>By their sizes.</summary>
    Proportional = 0,

    /// <summary>The same number for each.</summary>
    Equal = 1,

    /// <summary>By size times the standard deviation of <see cref="SampleOptions.Measure"/>, which best estimates its total.</summary>
    Neyman = 2,
}

/// <summary>Draws rows. Give one of <see cref="Rows"/>, <see cref="Fraction"/> and <see cref="PerGroup"/>.</summary>
[Stored("DistributedMining.SampleOptions,DistributedMining.Contracts")]
public sealed record SampleOptions : JobOptions<SampleResult>
{
    private const long MaxRowsInMemory = 1_000_000;

    /// <summary>Exactly this many rows, or with <see cref="Key"/> keys; all of them if there are fewer.</summary>
    [Stored("Rows")]
    [Flag("n")]
    public long? Rows { get; init; }

    /// <summary>
    /// Each row's chance. With <see cref="By"/> or <see cref="WithReplacement"/> it is the share drawn, rounded to whole rows.
    /// </summary>
    [Stored("Fraction")]
    [Share]
    public double? Fraction { get; init; }

    /// <summary>This many rows from each stratum of <see cref="By"/>.</summary>
    [Stored("PerGroup")]
    public long? PerGroup { get; init; }

    /// <summary>Whether a row may repeat.</summary>
    [Stored("WithReplacement")]
    public bool WithReplacement { get; init; }

    /// <summary>A numeric column to which a row's chance is proportional, capped at 1.</summary>
    [Stored("ProportionalTo")]
    [NamesColumns]
    public string? ProportionalTo { get; init; }

    /// <summary>The columns whose values make the strata.</summary>
    [Stored("By")]
    [NamesColumns]
    public IReadOnlyList<string> By { get; init; } = [];

    /// <summary>How the rows are shared among the strata. The default is by their sizes.</summary>
    [Stored("Allocation")]
    public Allocation Allocation { get; init; }

    /// <summary>The numeric column for <see cref="Allocation.Neyman"/>.</summary>
    [Stored("Measure")]
    [NamesColumns]
    public string? Measure { get; init; }

    /// <summary>A column whose values are drawn, each with all its rows.</summary>
    [Stored("Key")]
    [NamesColumns]
    public string? Key { get; init; }

    /// <summary>The rows of a pipe from which the source has been drawn already, as it was read.</summary>
    [Stored("DrawnFrom")]
    internal long? DrawnFrom { get; init; }

    internal Core.Sampling.PrioritySampler Sampler => new(Seed, "sample", WithReplacement);

    /// <summary>Whether it is a plain reservoir, which can be drawn while a pipe is read.</summary>
    internal bool IsPlainReservoir =>
        this is { Rows: <= MaxRowsInMemory, WithReplacement: false, ProportionalTo: null, By: [], Key: null, Where: null };

    internal override void Validate()
    {
        (bool Broken, string Message)[] rules =
        [
            (new object?[] { Rows, Fraction, PerGroup }.Count(size => size is not null) != 1,
                "Give one of `Rows`, `Fraction` and `PerGroup`."),
            (Rows < 1 || PerGroup < 1, $"A sample needs at least 1 row, not {Rows ?? PerGroup}."),
            (Fraction is not (null or (> 0 and <= 1)), "`Fraction` takes a share above 0 and up to 1, such as 0.05 or 5%."),
            (By.Count == 0 && (PerGroup is not null || Allocation != Allocation.Proportional),
                "`PerGroup` and `Allocation` need strata. Add `By = COLS`."),
            (PerGroup is not null && Allocation != Allocation.Proportional, "`PerGroup` is an allocation itself. Leave out `Allocation`."),
            ((Allocation == Allocation.Neyman) != (Measure is not null), "`Allocation = neyman` and `Measure = COL` go together."),
            (ProportionalTo is not null && By.Count > 0, "`ProportionalTo` and `By` exclude each other."),
            (Key is not null && (By.Count > 0 || ProportionalTo is not null || WithReplacement),
                "`Key` goes with `Rows` or `Fraction` only."),
        ];
        UsageRules.Check(rules);
    }
}

/// <summary>
/// The sample is in <see cref="JobResult.Output"/>, in the source's order, with <c>_weight</c>: the rows that each stands for.
/// </summary>
[Stored("DistributedMining.SampleResult,DistributedMining.Contracts")]
public sealed record SampleResult : JobResult
{
    internal SampleResult()
    {
    }

    /// <summary>The rows drawn.</summary>
    [Stored("RowCount")]
    public long RowCount { get; internal init; }

    /// <summary>The rows that they were drawn from.</summary>
    [Stored("SourceRowCount")]
    public long SourceRowCount { get; internal init; }
}
