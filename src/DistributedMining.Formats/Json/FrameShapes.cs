using System.Runtime.InteropServices;
using System.Text.Json;

namespace DistributedMining.Formats.Json;

/// <summary>The ways in which pandas and the like write a table as one JSON object. Each gives null if it does not fit.</summary>
internal static class FrameShapes
{
    private const string IndexName = "index";

    /// <summary>A list for each column: <c>{"a": [1, 2], "b": [3, 4]}</c>.</summary>
    public static JsonTable? Lists(Member[] members)
    {
        if (!members.All(member => IsList(member.Value) && member.Value.GetArrayLength() == members[0].Value.GetArrayLength())
            || members[0].Value.GetArrayLength() == 0 || members.All(member => IsObject(member.Value[0])))
        {
            return null;
        }

        // A lone list of numbers is a record's vector.
        return members is [{ Value: var only }] && only[0].ValueKind == JsonValueKind.Number
            ? null
            : new JsonTable("a list for each column", Zip([.. members.Select(member => (member.Name, Items(member.Value)))]));
    }

    /// <summary>Names and rows apart: <c>{"columns": ["a", "b"], "index": [0], "data": [[1, 2]]}</c>.</summary>
    public static JsonTable? Split(Member[] members)
    {
        Member header = ListNamed(members, "columns", "fields", "headers", "column_names");
        Member data = ListNamed(members, "data", "rows", "values");
        if (header.Name is null || data.Name is null)
        {
            return null;
        }

        string[] names = [.. Items(header.Value).Select(NameOf)];
        if (names.Length == 0 || !Items(data.Value).All(row => IsList(row) && row.GetArrayLength() == names.Length))
        {
            return null;
        }

        IEnumerable<IEnumerable<Member>> rows =
            Items(data.Value).Select(row => names.Zip(Items(row), (name, cell) => new Member(name, cell)));
        Member index = ListNamed(members, IndexName);
        bool hasIndex = index.Name is not null && index.Value.GetArrayLength() == data.Value.GetArrayLength();
        string?[] used = [header.Name, data.Name, hasIndex ? index.Name : null];
        return new JsonTable("column names and rows apart", hasIndex ? WithIndex(rows, Items(index.Value)) : rows)
        {
            LeftOut = [.. members.Select(member => member.Name).Where(name => !used.Contains(name))],
        };
    }

    /// <summary>pandas' orient "table": records below a Table Schema.</summary>
    public static JsonTable? Described(Member[] members)
    {
        if (members is not [{ Name: "schema", Value: var schema }, { Name: "data", Value: var data }]
            || !IsObject(schema) || !schema.TryGetProperty("pandas_version", out _) || !IsList(data) || !Items(data).All(IsObject))
        {
            return null;
        }

        bool isNumbered =
            AreRowNumbers(Items(data).Select(row => row.TryGetProperty(IndexName, out JsonElement at) ? at.GetRawText() : ""));
        return new JsonTable(
            "records below a schema", Items(data).Select(row => Member.Of(row).Where(member => !isNumbered || member.Name != IndexName)));
    }

    /// <summary>An object for each column, as pandas writes by default, or for each row: <c>{"a": {"0": 1, "1": 2}}</c>.</summary>
    public static JsonTable? Keyed(Member[] members)
    {
        if (!members.All(member => IsObject(member.Value)))
        {
            return null;
        }

        string[] inner = [.. KeysOf(members[0].Value)];
        HashSet<string> innerSet = [.. inner];
        bool outerAreLabels = members.All(member => IsRowLabel(member.Name)), innerAreLabels = inner.All(IsRowLabel);
        if (inner.Length == 0 || (outerAreLabels && !innerAreLabels))
        {
            return inner.Length == 0 ? null : ByRow(members);
        }

        if (!members.All(member => KeysOf(member.Value).SequenceEqual(inner)))
        {
            return members.All(member => innerSet.SetEquals(KeysOf(member.Value))) ? ByRow(members) : null;
        }

        JsonTable byColumn = new("an object for each column", WithIndex(
            Zip([.. members.Select(member => (member.Name, Member.Of(member.Value).Select(cell => cell.Value)))]), inner.Select(Label)));
        if (innerAreLabels)
        {
            return byColumn;
        }

        if (members.Length < 2 || inner.Length < 2)
        {
            return null;
        }

        // A column holds values of one kind. Failing that sign, a table has more rows than columns.
        bool outerAreColumns = members.All(member => AreAlike(Member.Of(member.Value)));
        bool innerAreColumns = byColumn.Rows.All(row => AreAlike(row.TakeLast(members.Length)));
        if (outerAreColumns != innerAreColumns)
        {
            return outerAreColumns ? byColumn : ByRow(members);
        }

        return (inner.Length >= members.Length ? byColumn : ByRow(members)) with { MayBeTransposed = true };
    }

    /// <summary>One column of pandas: <c>{"0": 1.5, "1": 2.5}</c>.</summary>
    public static JsonTable? Series(Member[] members) => members.Length > 1 && AreRowNumbers(members.Select(member => member.Name))
        ? new JsonTable("a value for each row", members.Select(member => new[] { member with { Name = "value" } }))
        : null;

    public static bool IsObject(JsonElement value) => value.ValueKind == JsonValueKind.Object;

    public static bool IsList(JsonElement value) => value.ValueKind == JsonValueKind.Array;

    public static IEnumerable<JsonElement> Items(JsonElement list) => list.EnumerateArray();

    private static JsonTable ByRow(Member[] members) => new(
        "an object for each row",
        WithIndex(members.Select(member => Member.Of(member.Value)), members.Select(member => Label(member.Name))));

    private static IEnumerable<string> KeysOf(JsonElement value) => Member.Of(value).Select(member => member.Name);

    private static Member ListNamed(Member[] members, params string[] names) =>
        Array.Find(members, member => IsList(member.Value) && names.Contains(member.Name, StringComparer.OrdinalIgnoreCase));

    /// <summary>A column's name may be a number, the levels of a stacked header, or part of a description of the column.</summary>
    private static string NameOf(JsonElement column) => column.ValueKind switch
    {
        JsonValueKind.Object when column.TryGetProperty("name", out JsonElement name) => NameOf(name),
        JsonValueKind.Array => string.Join(' ', Items(column).Select(NameOf)).Trim(),
        JsonValueKind.String => Member.Decode(JsonMarshal.GetRawUtf8Value(column)[1..^1]),
        _ => column.GetRawText(),
    };

    /// <summary>Whether a key is a whole number or a date, as the labels of rows are and the names of columns seldom are.</summary>
    private static bool IsRowLabel(string key) => IsWhole(key) || Values.TimeText.StartsIso(System.Text.Encoding.UTF8.GetBytes(key));

    private static bool IsWhole(string key) =>
        long.TryParse(key, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out long number) && Invariant($"{number}") == key;

    private static JsonElement Label(string key) => JsonElement.Parse(IsWhole(key) ? key : $"\"{JsonEncodedText.Encode(key)}\"");

    private static bool AreRowNumbers(IEnumerable<string> labels) => labels.Index().All(label => label.Item == Invariant($"{label.Index}"));

    private static bool AreAlike(IEnumerable<Member> cells) => cells
        .Select(cell => cell.Value.ValueKind == JsonValueKind.False ? JsonValueKind.True : cell.Value.ValueKind)
        .Where(kind => kind != JsonValueKind.Null).Distinct().Count() <= 1;

    /// <summary>Labels that only count the rows from 0 say nothing, and make no column.</summary>
    private static IEnumerable<IEnumerable<Member>> WithIndex(IEnumerable<IEnumerable<Member>> rows, IEnumerable<JsonElement> labels) =>
        AreRowNumbers(labels.Select(label => label.GetRawText()))
            ? rows
            : rows.Zip(labels, (row, label) => row.Prepend(new Member(IndexName, label)));

    /// <summary>Turns columns of one length into rows.</summary>
    private static IEnumerable<IEnumerable<Member>> Zip((string Name, IEnumerable<JsonElement> Values)[] columns)
    {
        IEnumerator<JsonElement>[] cursors = [.. columns.Select(column => column.Values.GetEnumerator())];
        while (cursors.All(cursor => cursor.MoveNext()))
        {
            yield return columns.Select((column, at) => new Member(column.Name, cursors[at].Current)).ToArray();
        }
    }
}
