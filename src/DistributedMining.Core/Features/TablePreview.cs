using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Features;

/// <summary>A look at a table's first rows, by which a guess at its columns is checked. Only the columns asked for are read.</summary>
/// <param name="schema">The table's columns.</param>
/// <param name="partsOf">Gives a column's consecutive parts, by its position, opening each when it is reached.</param>
internal sealed class TablePreview(Schema schema, Func<int, IEnumerable<Column>> partsOf)
{
    private const int MaxListed = 12;

    public Schema Schema => schema;

    public static TablePreview Of(Batch rows) => new(rows.Schema, column => [rows.Columns[column]]);

    /// <summary>The first few names, quoted, with a count of the others.</summary>
    public static string List(IEnumerable<Field> fields) => List([.. fields.Select(field => $"'{field.Name}'")]);

    public static string List(string[] items) => items.Length <= MaxListed
        ? string.Join(", ", items)
        : FormattableString.Invariant($"{string.Join(", ", items[..MaxListed])} and {items.Length - MaxListed:N0} more");

    /// <summary>A column's values in the first rows, without its NULLs.</summary>
    public IEnumerable<object> Values(Field field, int rows) => partsOf(schema.Require(field.Name))
        .SelectMany(part => Enumerable.Range(0, part.Length).Select(part.GetValue))
        .Take(rows)
        .OfType<object>();
}
