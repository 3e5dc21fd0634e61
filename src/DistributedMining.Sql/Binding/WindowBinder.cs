using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>Binds one call with OVER.</summary>
internal sealed class WindowBinder(ExpressionBinder binder, SelectContext query, CallSyntax call)
{
    public static readonly string[] KnownNames =
        ["row_number", "rank", "dense_rank", "percent_rank", "cume_dist", "ntile", "lag", "lead", "first_value", "last_value", "nth_value"];

    private Place Place => call.Place;

    public Expr Bind()
    {
        WindowSyntax window = Resolve(call.Over!, query.Windows);
        Expr[] partition = [.. window.PartitionBy.Select(Key)];
        OrderValue[] order = [.. window.OrderBy.Select(item => new OrderValue(
            Key(item.Value ?? throw new SqlMistakeException(window.Place, "Name the values by which the window is ordered.")),
            new OrderKey(0, item.Descending, item.NullsFirst)))];
        (WindowFrame frame, Expr[] range) = window.Frame is { } given ? Frame(given, order) : (WindowFrame.UpToPeers, []);
        string name = call is { Name: "first" or "last", OrderBy: [], Filter: null } ? call.Name + "_value" : call.Name;
        if (KnownNames.Contains(name))
        {
            return Deferred(Function(name, [.. call.Arguments.Select(Value)]));
        }

        // An aggregate such as STDDEV is an expression over the engine's own.
        return !AggregateBinder.KnownNames.Contains(name) || name == Aggregates.Grouping
            ? throw new SqlMistakeException(
                Place, $"'{name}' is no window function. {Names.Suggest(name, [.. KnownNames, .. AggregateBinder.KnownNames])}")
            : new AggregateBinder(call, Value, binder.Lists) { Finish = Deferred }.Bind();

        Expr Deferred(Expr function) =>
            query.Deferred.Window(new WindowCall(function, frame with { IgnoresNulls = call.IgnoresNulls }, range), partition, order);
    }

    private static WindowSyntax Resolve(WindowSyntax window, (string Name, WindowSyntax Window)[] named)
    {
        if (window.Base is not { } name)
        {
            return window;
        }

        int found = Array.FindIndex(named, each => Scope.SameName(each.Name, name));
        WindowSyntax basis = found >= 0
            ? Resolve(named[found].Window, named[..found])
            : throw new SqlMistakeException(window.Place, $"There is no window '{name}'. Define it with WINDOW {name} AS (...).");
        return window.PartitionBy.Length > 0 || (window.OrderBy.Length > 0 && basis.OrderBy.Length > 0)
            ? throw new SqlMistakeException(window.Place, $"A window may only add an order and a frame to '{name}'.")
            : basis with { OrderBy = [.. basis.OrderBy, .. window.OrderBy], Frame = window.Frame ?? basis.Frame };
    }

    private Expr Value(Syntax syntax) => binder.Bind(syntax) is var value && !value.Any(DeferredValues.IsWindow)
        ? value
        : throw new SqlMistakeException(syntax.Place, "A window can't stand in another. Use a subquery.");

    private Expr Key(Syntax syntax) => Typing.Comparable(Value(syntax));

    private Expr Whole(Expr value) => Typing.Convert(value, DataType.Integer, Place);

    private Expr Function(string name, Expr[] arguments)
    {
        if (call is { Distinct: true } or { Filter: not null } or { OrderBy: [_, ..] })
        {
            throw new SqlMistakeException(Place, $"DISTINCT, FILTER and ORDER BY go with aggregates, and '{name}' is none.");
        }

        (DataType type, Expr[] bound) = (name, arguments) switch
        {
            ("row_number" or "rank" or "dense_rank", []) => (DataType.Integer, []),
            ("percent_rank" or "cume_dist", []) => (DataType.Double, []),
            ("ntile", [var count]) => (DataType.Integer, [Whole(count)]),
            ("lag" or "lead", [var value, var offset, var otherwise]) when binder.Unify([value, otherwise], Place) is var both =>
                (both[0].Type, [both[0], Whole(offset), both[1]]),
            ("lag" or "lead", [var value, ..]) when arguments.Length < 3 =>
                (value.Type, [value, Whole(arguments.ElementAtOrDefault(1) ?? Expr.Integer(1))]),
            ("first_value" or "last_value", [var value]) => (value.Type, [value]),
            ("nth_value", [var value, var position]) => (value.Type, (Expr[])[value, Whole(position)]),
            _ => throw new SqlMistakeException(Place, $"'{name}' can't take {arguments.Length} arguments."),
        };
        return Expr.Aggregate(name, type == DataType.Vector ? throw Typing.NoVectors(Place) : type, bound) with
        {
            Place = Place,
            FileType = type == DataType.Json ? bound[0].FileType : null,
        };
    }

    private (WindowFrame, Expr[] Range) Frame(FrameSyntax frame, OrderValue[] order)
    {
        BoundSyntax[] bounds = [frame.Start, frame.End];
        Expr?[] offsets = [.. bounds.Select(bound => bound.Offset is null ? null : binder.Bind(bound.Offset))];
        if (offsets.Any(offset => offset is not (null or { IsLiteral: true, IsNullLiteral: false, Number: >= 0 })
            || (frame.Unit != FrameUnit.Range && offset is { Type: not DataType.Integer })))
        {
            throw new SqlMistakeException(
                Place, "A frame's offset must be a constant that is not negative, and whole for ROWS and GROUPS.");
        }

        FrameBound[] ends =
            [.. bounds.Zip(offsets, (bound, offset) => new FrameBound(bound.Direction, bound.Direction == 0 ? 0 : offset?.Bits))];
        if (frame.Unit != FrameUnit.Range || offsets is [null, null])
        {
            return (new WindowFrame(frame.Unit, ends[0], ends[1]), []);
        }

        if (order is not [{ Value: { IsText: false } value, Key: var key }])
        {
            throw new SqlMistakeException(Place, "RANGE with an offset needs ORDER BY one number or time.");
        }

        Expr[] limits = [.. bounds.Zip(offsets, (bound, offset) => offset is null ? value : binder.Bind(
            new CallSyntax(Place, bound.Direction < 0 == key.Descending ? "+" : "-", [new BoundValue(value), new BoundValue(offset)])))];
        return (new WindowFrame(frame.Unit, ends[0], ends[1]), binder.Unify([value, .. limits], Place));
    }
}
