using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Values;

/// <summary>How one column is read during a pass.</summary>
/// <param name="Field">Its name and type in the table.</param>
/// <param name="Seen">What was known when the pass began.</param>
internal sealed record ColumnPlan(Field Field, Seen Seen)
{
    public static ColumnPlan Unknown { get; } = new(new Field("", ColumnType.Text), Seen.None);

    /// <summary>Its place in the table, or -1 if it is left out.</summary>
    public int Position { get; init; } = -1;

    /// <summary>Whether the type was asked for, so that a value that does not fit makes a bad row instead of widening it.</summary>
    public bool IsForced { get; init; }

    public bool DecimalComma { get; init; }

    /// <summary>Null while nothing tells day/month from month/day.</summary>
    public bool? DayFirst { get; init; }

    /// <summary>What the column left ambiguous, and the dataset settled.</summary>
    public Conventions Inherited { get; init; }

    /// <summary>The names of the types that its files were known to give it when the pass began.</summary>
    public string?[] FileTypeNames { get; init; } = [];

    /// <summary>Whether the user named a nested type, which every value must then have.</summary>
    public bool ChecksNesting { get; init; }

    public bool IsHex => (Seen & Seen.Binary) != 0;

    public bool ReadsLike(ColumnPlan other) =>
        Field == other.Field && Field.HasTypeOf(other.Field) && ReferenceEquals(Field.FileType, other.Field.FileType)
        && Position == other.Position && IsHex == other.IsHex
        && (!Field.IsNumeric || DecimalComma == other.DecimalComma)
        && (Field.Type is not (ColumnType.Date or ColumnType.Timestamp) || DayFirst == other.DayFirst);
}

/// <summary>The columns and their types during one pass. It does not change, so that no result depends on timing.</summary>
internal sealed class TablePlan(ColumnPlan[] columns, Spelling spelling)
{
    private readonly ColumnPlan[] columns = columns;
    private readonly Dictionary<string, ColumnPlan> byName = columns.ToDictionary(column => Names.Fold(column.Field.Name));

    public Schema Schema { get; } = new(columns.Where(column => column.Position >= 0).Select(column => column.Field));

    public Spelling Spelling { get; } = spelling;

    public IReadOnlyList<ColumnPlan> Columns => columns;

    /// <summary>Whether a column that is not yet known may turn out to have a type that was asked for.</summary>
    public bool HasForcedTypes { get; init; }

    /// <inheritdoc cref="ReadOptions.KeepSpelling"/>
    public bool KeepsSpelling { get; init; }

    public bool IsEmpty => columns.Length == 0;

    public ColumnPlan? Find(string name) => byName.GetValueOrDefault(Names.Fold(name));

    public bool ReadsLike(TablePlan other) =>
        columns.Length == other.columns.Length && columns.Zip(other.columns).All(pair => pair.First.ReadsLike(pair.Second));
}
