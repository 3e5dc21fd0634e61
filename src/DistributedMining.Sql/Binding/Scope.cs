using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

/// <summary>A column that can be named. The two sides of a USING column are reached only through their tables.</summary>
internal sealed record ScopeColumn(string? Table, Field Field, Expr Value, bool NeedsTable = false);

/// <summary>The columns that a FROM clause offers.</summary>
internal sealed class Scope(IEnumerable<ScopeColumn> columns)
{
    private ILookup<string, ScopeColumn>? byName;

    public ScopeColumn[] Columns { get; } = [.. columns];

    public static Scope Of(string? table, IEnumerable<Field> fields) =>
        new(fields.Select((field, i) => new ScopeColumn(table, field, Expr.Column(i, field))));

    /// <summary>The same columns, as they lie behind those of another table.</summary>
    public Scope Shifted(int offset) =>
        new(Columns.Select(column => column with { Value = column.Value.Renumber(index => index + offset) }));

    public ScopeColumn Require(Token name) =>
        Find(null, [name.Text], name.Place)?.Column ?? throw Missing(new(name.Place, [name.Text]), []);

    public bool HasTable(string table) => Columns.Any(column => SameName(column.Table, table));

    public IEnumerable<ScopeColumn> OfTable(string? table) => Columns.Where(column => Belongs(column, table));

    /// <summary>The column that a dotted name begins with, and the rest of the name, which is a path into JSON.</summary>
    public (ScopeColumn Column, string[] Path)? Find(NameSyntax name)
    {
        string[] parts = name.Parts;
        return (parts.Length > 1 ? Find(parts[0], parts[1..], name.Place) : null) ?? Find(null, parts, name.Place);
    }

    public SqlMistakeException Missing(NameSyntax name, IEnumerable<string> aliases)
    {
        string? table = name.Parts.Length > 1 && HasTable(name.Parts[0]) ? name.Parts[0] : null;
        IEnumerable<string> known = OfTable(table).Select(column => column.Field.Name).Concat(aliases);
        string sought = name.Parts[table is null ? 0 : 1];
        if (table is null && name.Parts.Length > 1)
        {
            known = Columns.Select(column => column.Table).OfType<string>().Concat(known);
            return new(name.Place, $"There is no table or column '{sought}'. {Names.Suggest(sought, known.Distinct())}",
                ErrorCodes.NotFound);
        }

        string advice = Columns.Length == 0 ? "The query has no FROM." : Names.Suggest(sought, known.Distinct());
        return new(name.Place, $"There is no column '{sought}'{(table is null ? "" : $" in '{table}'")}. {advice}", ErrorCodes.NotFound);
    }

    public static bool SameName(string? a, string b) => a is not null && Names.Fold(a) == Names.Fold(b);

    private static bool Belongs(ScopeColumn column, string? table) => table is null ? !column.NeedsTable : SameName(column.Table, table);

    /// <summary>A column may have dots in its own name, so the longest match wins.</summary>
    private (ScopeColumn Column, string[] Path)? Find(string? table, string[] parts, Place place)
    {
        byName ??= Columns.ToLookup(column => Names.Fold(column.Field.Name));
        for (int length = Math.Min(parts.Length, SqlLimits.Depth); length > 0; length--)
        {
            string name = string.Join('.', parts[..length]);
            switch (byName[Names.Fold(name)].Where(column => Belongs(column, table)).ToArray())
            {
                case [var only]:
                    return (only, parts[length..]);
                case [var first, ..]:
                    throw new SqlMistakeException(
                        place, $"More than one table has a column '{name}'. Say which, as in {first.Table ?? "t"}.{name}.");
            }
        }

        return null;
    }
}
