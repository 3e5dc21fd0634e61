using DistributedMining.Core.Tables;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

/// <summary>Binds the functions of lists. A list is a JSON array, and its expression's file type gives the type of its elements.</summary>
internal sealed class ListBinder(ZoneBinder zones)
{
    public static readonly string[] KnownNames =
        ["list_value", "list_extract", "list_slice", "list_contains", "array_length", "array_to_string", "string_split", "to_json"];

    /// <summary>The type of an element that came as text.</summary>
    public static Expr ElementOf(Expr list, Expr text) => ItemOf(list) switch
    {
        { IsNested: true } nested => Typing.Cast(text, DataType.Json) with { FileType = nested },
        { DataType: { IsBytes: false } type } => Typing.Cast(text, type),
        _ => text,
    };

    public static Expr AsList(Expr value) => value.IsText || value.IsNullLiteral
        ? Typing.Convert(value, DataType.Json, value.Place)
        : throw (value.Type == DataType.Vector
            ? Typing.NoVectors(value.Place)
            : new SqlMistakeException(value.Place, $"A list is needed here, but {value} is of type {value.Type.Name}."));

    /// <summary>A list's numbers as a vector. A vector stays as it is.</summary>
    public static Expr AsVector(Expr value, int dimension, Place place, bool inFloat32 = false) => value switch
    {
        _ when dimension > VectorFunctions.MaxDimension =>
            throw new SqlMistakeException(place, $"A vector has at most {VectorFunctions.MaxDimension} numbers."),
        _ when value.Type == DataType.Vector =>
            value.Dimension == dimension
                ? value
                : throw new SqlMistakeException(place, VectorFunctions.Mismatch(value.Dimension, dimension)),
        _ => Expr.Call(VectorFunctions.FromList, DataType.Vector, AsList(value), Expr.Integer(dimension), Expr.Boolean(inFloat32)) with
        {
            Dimension = dimension,
            Place = place,
        },
    };

    /// <summary>A list of values like one, from their JSON with commas between.</summary>
    public static Expr Bracketed(Expr items, Expr like) => Typed(Typing.Fold(Expr.Call(ListFunctions.Bracket, items)), like);

    /// <summary>A value as the text of its JSON, in which NULL is <c>null</c>.</summary>
    public static Expr ToJson(Expr value) => Typing.Fold(Expr.Call(
        ListFunctions.Item,
        Typing.Cast(Typing.Comparable(value), DataType.Text, value.Place),
        Expr.Boolean(value.IsNumeric || value.Type is DataType.Boolean or DataType.Json)));

    /// <summary>Null for any other call.</summary>
    public Expr? Bind(string name, Expr[] arguments, Place place) => (name, arguments) switch
    {
        ("list_value", []) => Bracketed(Expr.Text(""), Expr.Integer(0)),
        ("list_value", _) when (arguments[0].Type == DataType.Json ? arguments : Typing.Unify(zones.Align(arguments), place))
            is var items =>
            Bracketed(Typing.Call("concat_ws", place, [Expr.Text(","), .. items.Select(ToJson)]), items[0]),
        ("to_json", [var value]) =>
            Typing.Cast(Typing.Fold(Expr.Case(Expr.IsNull(value), Expr.Null(DataType.Text), ToJson(value))), DataType.Json),
        ("string_split", [_, _]) => Typed(Typing.Call(name, place, arguments), Expr.Text("")),
        ("[]", [{ FileType.CountsFromOne: true }, _]) => Bind("list_extract", arguments, place),
        ("length", [{ FileType.CountsFromOne: true }]) => Bind("array_length", arguments, place),
        ("list_extract", [var list, var position]) => ElementOf(list, Typing.Call(name, place, AsList(list), position)),
        ("list_slice", [{ Type: DataType.Json } list, var first, var last]) =>
            Typing.Call(name, place, list, first, last) with { FileType = list.FileType },
        ("list_slice", [_, _, _]) => throw TokenReader.Unsupported(place, "A slice of a text", "Use substring."),
        ("list_contains", [var list, var sought]) => Typing.Call(
            name, place, AsList(list), Typing.Cast(Typing.Cast(sought, ItemOf(list)?.DataType ?? sought.Type, place), DataType.Text)),
        ("array_length" or "array_to_string", [var list, .. var rest]) => Typing.Call(name, place, [AsList(list), .. rest]),
        _ => null,
    };

    private static FileType? ItemOf(Expr list) => list.FileType is { Format: not ("+s" or "+m"), Children: [var item] } ? item : null;

    private static Expr Typed(Expr list, Expr like) => list with
    {
        FileType =
            FileType.ListOf(like.FileType is { IsNested: true } nested ? nested : FileType.Of(like.Type)) with { CountsFromOne = true },
    };
}
