using DistributedMining.Core.Tables;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Sql.Binding;

/// <summary>Tables that describe tables. Their columns and the names of the types are DuckDB's.</summary>
internal static class InformationSchema
{
    public const string SchemaName = "main";
    private const string CatalogName = "dmine";

    public static string TypeName(Field field) => field.DataType switch
    {
        DataType.Integer => "BIGINT",
        DataType.Text => "VARCHAR",
        DataType.Float32 => "FLOAT",
        DataType.TimestampTz => "TIMESTAMP WITH TIME ZONE",
        DataType.Bytes or DataType.HexBytes => "BLOB",
        DataType.Vector => FormattableString.Invariant($"DOUBLE[{field.Dimension}]"),
        var other => other.Name.ToUpperInvariant(),
    };

    public static RowsPlan Table(InformationSyntax table, Func<CatalogEntry[]> entries) => table.Name switch
    {
        "tables" => Rows(
            ["table_catalog", "table_schema", "table_name", "table_type"],
            entries().Select(entry => new object?[] { CatalogName, SchemaName, entry.Name, entry.IsView ? "VIEW" : "BASE TABLE" })),
        "columns" => Rows(
            ["table_catalog", "table_schema", "table_name", "column_name", "ordinal_position", "column_default", "is_nullable",
                "data_type"],
            entries().SelectMany(entry => entry.Columns.Select(
                (column, at) => new object?[] { CatalogName, SchemaName, entry.Name, column.Name, at + 1L, null, "YES", column.Type }))),
        "schemata" => Rows(["catalog_name", "schema_name"], [[CatalogName, SchemaName]]),
        _ => throw TokenReader.Unsupported(table.Place, $"information_schema.{table.Name}", "There are tables, columns and schemata."),
    };

    public static RowsPlan Describe(Scope table) => Rows(
        ["column_name", "column_type", "null", "key", "default", "extra"],
        table.OfTable(null).Select(column => new object?[] { column.Field.Name, TypeName(column.Field), "YES", null, null, null }));

    /// <summary>An aggregation for each column. The statistics are texts, since the columns' types differ.</summary>
    public static Plan Summarize(QueryBinder queries, (Plan Plan, Scope Scope) table, Place place)
    {
        var none = new LiteralSyntax(place, null);
        return new UnionPlan([.. table.Scope.OfTable(null).Select(column =>
        {
            var value = new BoundValue(column.Value);
            bool isOrdered = SynopsisDesign.IsScalar(column.Field), isNumber = column.Value.IsNumeric;
            Syntax rows = Call("count", Constant(1L)), nulls = Call("count_if", new BoundValue(Expr.IsNull(column.Value)));
            (string Name, Syntax Value)[] statistics =
            [
                ("column_name", Constant(column.Field.Name)),
                ("column_type", Constant(TypeName(column.Field))),
                ("min", Text(isOrdered, Call("min", value))),
                ("max", Text(isOrdered, Call("max", value))),
                ("approx_unique", column.Value.Type == DataType.Vector ? none : Call("count", value) with { Distinct = true }),
                ("avg", Text(isNumber, Call("avg", value))),
                ("std", Text(isNumber, Call("stddev", value))),
                .. Enumerable.Range(1, 3).Select(quarter =>
                    ($"q{25 * quarter}", (Syntax)Text(isNumber, Call("quantile_cont", value, Constant(quarter / 4.0))))),
                ("count", rows),
                ("null_percentage",
                    new CastSyntax(
                        place, Call("/", Call("*", Constant(100L), nulls), Call("nullif", rows, Constant(0L))), "decimal", [9, 2])),
            ];
            SelectItem[] items = [.. statistics.Select(each => new SelectItem(each.Value, each.Name, each.Name))];
            return queries.Select(new SelectSyntax(place, Distinct: false, items, null, null), table, null);
        })]);

        CallSyntax Call(string name, params Syntax[] arguments) => new(place, name, arguments);
        LiteralSyntax Constant(object value) => new(place, value);
        CastSyntax Text(bool exists, Syntax value) => new(place, exists ? value : none, "text");
    }

    private static RowsPlan Rows(string[] names, IEnumerable<object?[]> rows) => new("the catalog", Batch.FromRows(
        new Schema(names.Select(name => new Field(name, name == "ordinal_position" ? ColumnType.Integer : ColumnType.Text))), [.. rows]));
}
