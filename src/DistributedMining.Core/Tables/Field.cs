using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>A column's name and type.</summary>
/// <param name="Name">Unique in its table, regardless of case and Unicode form.</param>
/// <param name="Type">The type of every value.</param>
/// <param name="Dimension">The length of a vector; 0 for other types.</param>
[Stored("Field")]
public sealed record Field([Stored("Name")] string Name, [Stored("Type")] ColumnType Type, [Stored("Dimension")] int Dimension = 0)
{
    /// <summary>How much the column counts in a distance, where a gene table's <c>EWEIGHT</c> row says that is not 1.</summary>
    [Stored("Weight")]
    internal double? Weight { get; init; }

    internal bool IsNumeric => Type is ColumnType.Integer or ColumnType.Double;

    /// <summary>The type as users write it.</summary>
    internal string TypeName => Type.ToString().ToLowerInvariant();
}
