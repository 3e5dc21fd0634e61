using System.Text.Json.Serialization;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining;

/// <summary>A column's name and type.</summary>
/// <param name="Name">Unique in its table, regardless of case and Unicode form.</param>
/// <param name="Type">The type of every value.</param>
/// <param name="Dimension">The length of a vector; 0 for other types.</param>
[Stored("Field")]
public sealed record Field([Stored("Name")] string Name, [Stored("Type")] ColumnType Type, [Stored("Dimension")] int Dimension = 0)
{
    // Null for one of the eight public types.
    [Stored("Exact")]
    private readonly DataType? exact;

    internal Field(string name, DataType type, int dimension = 0)
        : this(name, (ColumnType)type.Plain, dimension) => exact = type == type.Plain ? null : type;

    /// <summary>
    /// Says more than <see cref="Type"/>: <c>decimal(P,S)</c>, <c>float32</c>, <c>timestamptz</c>, <c>time</c>, <c>interval</c>,
    /// <c>bytes</c>, <c>list&lt;T&gt;</c>, <c>struct&lt;NAME:T,...&gt;</c> or <c>map&lt;K,V&gt;</c>; otherwise the type's own word.
    /// It takes no part in equality.
    /// </summary>
    [JsonIgnore]
    public string ExactType => FileType is { IsNested: true } nested && Type is ColumnType.Json or ColumnType.Vector ? nested.TypeName
        : Type == ColumnType.Vector ? "list<double>"
        : DataType.Name;

    internal DataType DataType => exact is { } type && (ColumnType)type.Plain == Type ? type : (DataType)Type;

    /// <summary>The type that the column had in its file, if it had one.</summary>
    [Stored("FileType")]
    internal FileType? FileType { get; init; }

    /// <summary>How much the column counts in a distance, where a gene table's <c>EWEIGHT</c> row says that is not 1.</summary>
    [Stored("Weight")]
    internal double? Weight { get; init; }

    internal bool IsNumeric => Type is ColumnType.Integer or ColumnType.Double;

    /// <summary>The type as users write it.</summary>
    internal string TypeName => Type.ToString().ToLowerInvariant();

    /// <summary>Whether the names, public types and dimensions are the same.</summary>
    public bool Equals(Field? other) =>
        other is not null && (Name, Type, Dimension, Weight) == (other.Name, other.Type, other.Dimension, other.Weight);

    /// <inheritdoc/>
    public override int GetHashCode() => HashCode.Combine(Name, Type, Dimension);

    /// <summary>Whether a column of the one field can stand for one of the other.</summary>
    internal bool HasTypeOf(Field other) => DataType == other.DataType && Dimension == other.Dimension;

    /// <summary>The field as programs see it, for values that are boxed as its <see cref="Type"/> says.</summary>
    internal Field ToPlain() => new(Name, Type, Dimension) { Weight = Weight };
}
