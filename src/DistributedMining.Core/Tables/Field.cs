namespace DistributedMining;

/// <summary>A column's name and type.</summary>
/// <param name="Name">Unique in its table, regardless of case and Unicode form.</param>
/// <param name="Type">The type of every value.</param>
/// <param name="Dimension">The length of a vector; 0 for other types.</param>
public sealed record Field(string Name, ColumnType Type, int Dimension = 0)
{
    /// <summary>How much the column counts in a distance, where a gene table's <c>EWEIGHT</c> row says that is not 1.</summary>
    internal double? Weight { get; init; }

    internal bool IsNumeric => Type is ColumnType.Integer or ColumnType.Double;

    /// <summary>The type as users write it.</summary>
    internal string TypeName => Type.ToString().ToLowerInvariant();
}
