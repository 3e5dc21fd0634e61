using System.Text.Json.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining;

/// <summary>
/// A search of a stored dataset that is answered at once, without a job. Its features are those of the dataset's index, if any.
/// </summary>
public record VectorSearchOptions
{
    /// <summary>The most neighbours that one search gives, over all its vectors.</summary>
    internal const int MaxNeighbors = 100_000;

    /// <summary>How many neighbours each vector gets. The default is 10.</summary>
    public int K { get; init; } = 10;

    /// <summary>The share of the true neighbours to find, by the dataset's index. Without it the search is exact.</summary>
    public double? Recall { get; init; }

    /// <summary>The distance. The default is Euclidean.</summary>
    public NeighborMetric Metric { get; init; }

    /// <summary>A SQL condition: only the rows that pass it are found.</summary>
    public string? Where { get; init; }

    /// <summary>Columns of the neighbours to add, as names or <c>*</c> patterns.</summary>
    public IReadOnlyList<string>? Select { get; init; }

    /// <summary>The column that names the neighbours. By default their row numbers do.</summary>
    public string? Id { get; init; }

    /// <summary>The time zone of <see cref="Where"/>, as an IANA name. The default is UTC.</summary>
    public string? TimeZone { get; init; }
}

/// <summary>The neighbours of some vectors.</summary>
public sealed record VectorSearchResult
{
    internal VectorSearchResult()
    {
    }

    /// <summary>How they were found.</summary>
    public SearchMethod Method { get; internal init; }

    /// <summary>The recall of such a search on held-out rows of the dataset; 1 for an exact search.</summary>
    public double MeasuredRecall { get; internal init; }

    /// <summary>Of <see cref="MeasuredRecall"/>.</summary>
    public double RecallStandardError { get; internal init; }

    /// <summary><c>_query</c>, <c>_rank</c>, <c>_neighbor</c>, <c>_distance</c>, and the selected columns.</summary>
    [JsonIgnore]
    public IReadOnlyList<Field> Columns => Held.Schema.Fields.AsReadOnly();

    /// <summary>By query, then distance, then row.</summary>
    [JsonIgnore]
    [field: NonSerialized]
    public IReadOnlyList<IReadOnlyList<object?>> Rows =>
        field ??= [.. Enumerable.Range(0, Held.RowCount).Select(row => Array.ConvertAll(Held.Columns, column => column.GetValue(row)))];

    /// <summary>What the user should know of the answer.</summary>
    [JsonIgnore]
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    internal Batch Held { get; init; } = null!;
}

/// <summary>A search on its way to a silo.</summary>
/// <param name="Name">The dataset.</param>
/// <param name="Queries">The vectors, as the user gave them.</param>
/// <param name="K">As in <see cref="VectorSearchOptions"/>, like the rest.</param>
/// <param name="Recall">Null for an exact search.</param>
/// <param name="Metric">The distance.</param>
internal sealed record VectorSearch(string Name, Matrix Queries, int K, double? Recall, NeighborMetric Metric)
{
    public string? Where { get; init; }

    public string? TimeZone { get; init; }

    public string[] Select { get; init; } = [];

    public string? Id { get; init; }
}
