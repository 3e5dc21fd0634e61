using System.ComponentModel;
using System.Reflection;
using System.Text.Json;
using System.Xml.Linq;

namespace DistributedMining.Web.OpenApi;

/// <summary>What types and fields mean: from the library's XML docs, which the build embeds, or from a description attribute.</summary>
internal sealed class Descriptions
{
    private readonly Dictionary<string, XElement> members = [];
    private readonly bool asFlags;

    /// <param name="asFlags">Whether other options are named by their flags, and not by their fields in JSON.</param>
    public Descriptions(bool asFlags = false)
    {
        this.asFlags = asFlags;
        Assembly own = typeof(Descriptions).Assembly;
        foreach (string resource in own.GetManifestResourceNames().Where(name => name.StartsWith("docs/", StringComparison.Ordinal)))
        {
            using Stream xml = own.GetManifestResourceStream(resource)!;
            foreach (XElement member in XDocument.Load(xml, System.Xml.Linq.LoadOptions.PreserveWhitespace).Descendants("member"))
            {
                members[member.Attribute("name")!.Value] = member;
            }
        }
    }

    public string? Of(MemberInfo member)
    {
        Type owner = member as Type ?? member.DeclaringType!;
        string name = (owner.IsGenericType ? owner.GetGenericTypeDefinition() : owner).FullName!;
        XElement? summary = members.GetValueOrDefault(member is Type ? $"T:{name}" : $"P:{name}.{member.Name}")?.Element("summary");
        return member.GetCustomAttribute<DescriptionAttribute>()?.Description ?? (summary is null ? null
            : string.Join(' ', string.Concat(summary.Nodes().Select(TextOf)).Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)));
    }

    private string TextOf(XNode node) => node switch
    {
        XText text => text.Value,
        XElement element when asFlags && element.Attribute("cref")?.Value is ['P', ..] target =>
            OptionNames.AsFlags($"`{target.Split('.')[^1]}`"),
        XElement element when asFlags => element.Attribute("cref")?.Value is { } target ? NameOf(target) : element.Value,
        XElement element => $"`{(element.Attribute("cref")?.Value is { } target ? NameOf(target) : element.Value)}`",
        _ => "",
    };

    /// <summary>A C# name as the API spells it. Enums' members are the only fields among the options, besides constants.</summary>
    private static string NameOf(string target)
    {
        string[] path = target[2..].Split('(')[0].Split('.');
        string owner = string.Join('.', path[..^1]);
        FieldInfo? field = target[0] != 'F' ? null
            : (typeof(JobOptions).Assembly.GetType(owner) ?? typeof(Field).Assembly.GetType(owner))?.GetField(path[^1]);
        return field is not { IsLiteral: true } ? JsonNamingPolicy.SnakeCaseLower.ConvertName(path[^1])
            : field.FieldType.IsEnum ? Requests.RequestJson.WordOf(field.Name)
            : Convert.ToString(field.GetRawConstantValue(), CultureInfo.InvariantCulture)!;
    }
}
