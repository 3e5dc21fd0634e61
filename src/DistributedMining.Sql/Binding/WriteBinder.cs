using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>Binds the rows that INSERT, UPDATE and DELETE hand to a dataset. Each value has the name and the type of its column.</summary>
internal sealed class WriteBinder(QueryBinder queries)
{
    /// <summary>The columns that are given no value are left out.</summary>
    public Plan Insert(InsertSyntax insert)
    {
        Field[] all = queries.TableOf(insert.Table).Schema.Fields, targets = insert.Columns is [] ? all : Pick(all, insert.Columns);

        // Each value of a list is converted on its own, and need not go with the others.
        Plan rows = insert is { ByName: false, Rows: ValuesSyntax { OrderBy: [], Limit: null, Offset: null } values }
            && values.Rows[0].Length == targets.Length
            ? queries.Values(values, null, (column, value) => Assign(targets[column], value, values.Place))
            : queries.Bind(insert.Rows);
        Place place = insert.Rows.Place;
        targets = insert.ByName
            ? Pick(all, [.. rows.Fields.Select(field => new Token(TokenKind.QuotedName, field.Name, place, 0, 0))])
            : targets;
        if (rows.Fields.Length != targets.Length)
        {
            throw new SqlMistakeException(
                place,
                $"There are {Display.Count(rows.Fields.Length, "value")} for {Display.Count(targets.Length, "column")}. "
                    + $"Name the columns, as in INSERT INTO {insert.Table.Text} ({all[0].Name}).");
        }

        return Plans.Select(
            rows, [.. rows.Columns.Zip(targets, (column, target) => Assign(target, Plans.OrNull(rows, column), place))],
            targets.Select(target => target.Name));
    }

    public Plan Change(ChangeSyntax change)
    {
        Field[] all = queries.TableOf(change.Table).Schema.Fields, targets = Pick(all, [.. change.Assignments.Select(each => each.Column)]);
        (Plan rows, Scope scope) = new FromBinder(queries, null).Bind(change.From);
        (ExpressionBinder binder, DeferredValues deferred) = queries.BinderOver(rows, scope, null);
        Expr[] values =
        [
            scope.Columns[all.Length].Value,
            .. change.Assignments.Zip(targets, (each, target) => Assign(target, binder.BindForRows(each.Value, "SET"), each.Column.Place)),
        ];
        rows = change.Where is { } where ? deferred.Where(rows, Typing.Condition(binder.BindForRows(where, "WHERE"), where.Place)) : rows;
        return Plans.Select(deferred.ExpandForRows(rows, values), values, ["", .. targets.Select(target => target.Name)]);
    }

    private static Field[] Pick(Field[] all, Token[] names)
    {
        var scope = Scope.Of(null, all);
        HashSet<string> seen = [];
        return Array.ConvertAll(names, name => scope.Require(name).Field is var field && seen.Add(field.Name)
            ? field
            : throw new SqlMistakeException(name.Place, $"The column '{name.Text}' is given two values. Remove one."));
    }

    private Expr Assign(Field target, Expr value, Place place) =>
        value.IsNullLiteral ? Expr.Null(target)
        : target.Type == ColumnType.Vector && value.IsText ? ListBinder.AsVector(value, target.Dimension, place)
        : target.Type == ColumnType.Vector && value.Dimension != target.Dimension
            ? throw new SqlMistakeException(
                place, $"'{target.Name}' takes only a list or a vector column of {target.Dimension} numbers, or NULL.")
        : queries.Facts.Settings.Zones.Convert(value, target.DataType, place, lenient: false);
}
