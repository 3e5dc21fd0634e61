namespace DistributedMining.Core.Features;

/// <summary>Tells the numeric columns that name rows from those that measure them.</summary>
internal static class IdColumns
{
    /// <summary>Fewer consecutive numbers than this may well be measurements.</summary>
    public const int MinCountedRows = 10;

    private const int PreviewRows = 20_000;

    /// <summary>Such as <c>id</c>, <c>order_key</c> and <c>customerId</c>, but not <c>acid</c>.</summary>
    public static bool IsNamedAsId(string name) => Names.Fold(name).Split('_', ' ', '.', '-')[^1] is "id" or "key" or "uid"
        || (name.Length > 2 && char.IsLower(name[^3]) && name[^2..] is "Id" or "ID");

    public static bool IsId(Field field, TablePreview table)
    {
        if (!field.IsNumeric)
        {
            return false;
        }

        // The other names are those under which pandas and databases write a row's number.
        return IsNamedAsId(field.Name)
            || Names.Fold(field.Name) is "unnamed: 0" or "idx" or "rowid" or "row_number"
            || Names.Fold(field.Name).StartsWith("id_", StringComparison.Ordinal)
            || (field.Type == ColumnType.Integer && CountsRows(field, table));
    }

    /// <summary>Whether the values are consecutive integers, each once, in any order.</summary>
    private static bool CountsRows(Field field, TablePreview table)
    {
        HashSet<long> seen = [];
        foreach (long value in table.Values(field, PreviewRows).OfType<long>())
        {
            if (!seen.Add(value))
            {
                return false;
            }
        }

        return seen.Count >= MinCountedRows && (Int128)seen.Max() - seen.Min() + 1 == seen.Count;
    }
}
