using System.Text.Json;
using DistributedMining.Formats.Reading;
using static DistributedMining.Formats.Json.FrameShapes;

namespace DistributedMining.Formats.Json;

/// <summary>Tells an object that holds a table, such as a data frame or an API's reply, from one that is a record.</summary>
internal static class TableFinder
{
    private const int MaxWrappers = 3;

    /// <summary>A list of so many records outweighs whatever stands beside it.</summary>
    private const int ManyRecords = 20;

    /// <summary>Names that replies give to their records.</summary>
    private static readonly HashSet<string> PayloadNames =
        ["data", "results", "result", "records", "rows", "features", "value", "hits", "docs"];

    /// <summary>Names of what a reply says about itself, in lower case and with letters only.</summary>
    private static readonly HashSet<string> EnvelopeNames =
    [
        "status", "statuscode", "code", "ok", "success", "message", "msg", "error", "errors", "warnings", "meta", "metadata", "info",
        "links", "included", "schema", "fields", "columns", "kind", "type", "object", "version", "apiversion", "etag", "requestid", "took",
        "timedout", "shards", "maxscore", "size", "limit", "offset", "start", "skip", "previous", "prev", "hasmore", "more", "done",
        "incompleteresults", "numfound", "generated", "generatedat", "crs", "bbox", "extensions",
    ];

    private static readonly string[] EnvelopeStems = ["count", "total", "page", "paging", "pagination", "next", "cursor", "odata"];

    /// <summary>Null if the object is a record. Otherwise notes what was found.</summary>
    public static JsonTable? Find(JsonElement root, OpenFile file)
    {
        // A dataset that has taken such objects as records goes on doing so.
        bool isKnownRecord = file.Settings.Context.Target is { } target && Member.Of(root).All(member => IsColumnOf(target, member));
        if (isKnownRecord || Find(root, depth: 0) is not { } table)
        {
            return null;
        }

        string leftOut = table.LeftOut.Count == 0 ? "" : $", {Notes.List(table.LeftOut)} left out";
        file.Notes.Remark($"a table in one JSON object ({table.Shape}{leftOut}; `InputFormat = jsonl` reads it as one row)");
        if (table.MayBeTransposed)
        {
            file.Notes.Warn("orient", $"{file.Name} could hold an object for each row or for each column, and was read as {table.Shape}. "
                + "If that is wrong, write it as a list of records (orient='records' in pandas).");
        }

        return table;
    }

    private static bool IsColumnOf(Schema schema, Member member) => schema.IndexOf(member.Name) is int position and >= 0
        && (schema[position].Type is ColumnType.Json or ColumnType.Vector || !(IsObject(member.Value) || IsList(member.Value)));

    private static JsonTable? Find(JsonElement value, int depth)
    {
        Member[] members = [.. Member.Of(value)];
        if (members.Length == 0)
        {
            return null;
        }

        return Described(members) ?? Split(members) ?? Records(members) ?? Lists(members) ?? Keyed(members) ?? Series(members)
            ?? Wrapped(members, depth);
    }

    /// <summary>One list of records, beside members that describe the reply rather than a thing of which the list is a part.</summary>
    private static JsonTable? Records(Member[] members)
    {
        Member[] content = [.. members.Where(member => !IsEnvelope(member))];
        Member[] lists = [.. content.Where(member => IsList(member.Value) && Items(member.Value).All(IsObject))];
        if (lists.Length > 1)
        {
            lists = [.. lists.Where(member => member.Value.GetArrayLength() > 0)];
        }

        if (lists is not [Member list] || IsConversation(list.Value))
        {
            return null;
        }

        int count = list.Value.GetArrayLength();
        bool isPayload = PayloadNames.Contains(Plain(list.Name));
        bool standsAlone = content.Length == 1 && (count > 0 || isPayload);
        bool dominates = count >= ManyRecords || (isPayload && count > 0);
        bool isColumn = content.Any(other => other.Name != list.Name && IsList(other.Value) && other.Value.GetArrayLength() == count);
        if (!standsAlone && (!dominates || isColumn || content.Any(member => IsIdentifier(member.Name))))
        {
            return null;
        }

        return new JsonTable($"the records of {Notes.Quote(list.Name)}", Items(list.Value).Select(Member.Of))
        {
            LeftOut = NamesBeside(list, members),
        };
    }

    /// <summary>A reply whose one part with content is an object that holds the table.</summary>
    private static JsonTable? Wrapped(Member[] members, int depth)
    {
        if (depth == MaxWrappers || members.Where(member => !IsEnvelope(member)).ToArray() is not [Member inner] || !IsObject(inner.Value))
        {
            return null;
        }

        JsonTable? table = Find(inner.Value, depth + 1);
        return table is null ? null : table with { LeftOut = [.. NamesBeside(inner, members), .. table.LeftOut] };
    }

    private static string[] NamesBeside(Member kept, Member[] members) =>
        [.. members.Select(member => member.Name).Where(name => name != kept.Name)];

    private static bool IsEnvelope(Member member)
    {
        string name = Plain(member.Name);
        if (EnvelopeNames.Contains(name))
        {
            return true;
        }

        // A list of "pages" may be the records, and neither "country" nor "account" is a count.
        bool isNumber = member.Value.ValueKind == JsonValueKind.Number;
        return !IsList(member.Value) && !name.StartsWith("countr", StringComparison.Ordinal) && EnvelopeStems.Any(
            stem => name.StartsWith(stem, StringComparison.Ordinal) || (isNumber && name.EndsWith(stem, StringComparison.Ordinal)));
    }

    private static bool IsIdentifier(string name) => Plain(name) is "id" or "uuid" or "guid"
        || name.EndsWith("_id", StringComparison.OrdinalIgnoreCase) || name.EndsWith("Id", StringComparison.Ordinal);

    /// <summary>The turns of a chat make one document.</summary>
    private static bool IsConversation(JsonElement list) =>
        list.GetArrayLength() > 0 && list[0].TryGetProperty("role", out _) && list[0].TryGetProperty("content", out _);

    private static string Plain(string name) => string.Concat(name.Where(char.IsAsciiLetter)).ToLowerInvariant();
}
