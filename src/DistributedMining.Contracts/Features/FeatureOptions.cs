using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining;

/// <summary>What every job on features takes.</summary>
/// <typeparam name="TResult">What the job gives.</typeparam>
public abstract record FeatureOptions<TResult> : JobOptions<TResult>
    where TResult : JobResult
{
    private protected FeatureOptions()
    {
    }

    /// <summary>
    /// The features, as names or <c>*</c> patterns, of any type. The default is a sole vector column, or else the numeric columns that
    /// don't begin with <c>_</c> and have no other part in the job. If those are only ids, it is the columns of prose.
    /// </summary>
    [Stored("Columns")]
    [NamesColumns]
    public IReadOnlyList<string>? Columns { get; init; }

    /// <summary>Columns that are no features.</summary>
    [Stored("Exclude")]
    [NamesColumns]
    public IReadOnlyList<string>? Exclude { get; init; }

    /// <summary>
    /// Overrules the guess at a column's kind, as COL=KIND: number, category, time, text, html, latitude or longitude.
    /// </summary>
    [Stored("Encode")]
    [Flag(Value = "COL=KIND,...")]
    public IReadOnlyList<string>? Encode { get; init; }

    /// <summary>Whether each feature is brought to mean 0 and deviation 1 first.</summary>
    [Stored("Standardize")]
    public bool Standardize { get; init; }

    /// <summary>A column that says how many times each row counts.</summary>
    [Stored("Weight")]
    [NamesColumns]
    public string? Weight { get; init; }

    /// <summary>What becomes of a row with a gap. The default is an error.</summary>
    [Stored("Missing")]
    public MissingValues Missing { get; init; }

    /// <summary>A column that names the rows, and is no feature.</summary>
    [Stored("Id")]
    [NamesColumns]
    public string? Id { get; init; }

    /// <summary>A column of known classes, which is no feature.</summary>
    [Stored("Label")]
    [NamesColumns]
    public string? Label { get; init; }

    internal virtual FeatureChoice Features => new()
    {
        Columns = Columns,
        Exclude = Exclude,
        Encode = Encode,
        Reserved = [Id, Label],
        Weight = Weight,
        Standardize = Standardize,
        Missing = Missing,
    };

    internal override Field[] ColumnsRead(Schema source) => Features.Choose(source);
}
