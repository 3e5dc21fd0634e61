using System.Reflection;
using System.Reflection.Metadata;
using System.Reflection.Metadata.Ecma335;
using System.Reflection.PortableExecutable;
using System.Runtime.CompilerServices;
using System.Xml.Linq;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests;

public class ArchitectureTests
{
    public static TheoryData<string, string> Layers => new()
    {
        { "Core", "" },
        { "Storage", "Core" },
        { "Formats", "Core Storage" },
        { "Sql", "Core" },
        { "Contracts", "Core" },
        { "Reports", "Core Contracts" },
        { "Engine", "Core Storage Formats Sql Contracts" },
        { "Jobs", "Core Storage Formats Sql Contracts Engine" },
        { "Grains", "Core Storage Formats Sql Contracts Engine Jobs Orleans" },
    };

    [Theory, MemberData(nameof(Layers))]
    public void References_point_down_only(string layer, string allowed)
    {
        string project = $"DistributedMining.{layer}";
        IEnumerable<string> declared = XDocument.Load(Path.Combine(ReferenceData.RepositoryRoot, "src", project, project + ".csproj"))
            .Descendants("ProjectReference").Select(reference => Path.GetFileNameWithoutExtension(reference.Attribute("Include").Value));
        IEnumerable<string> used = Assembly.Load(project).GetReferencedAssemblies().Select(assembly => assembly.Name).Concat(declared)
            .Select(name => name.StartsWith("Orleans", StringComparison.Ordinal) ? "Orleans"
                : name.StartsWith("DistributedMining", StringComparison.Ordinal) ? name.Split('.')[^1] : null);

        Assert.Empty(used.OfType<string>().Except(allowed.Split(' ')));
    }

    [Fact]
    public void The_web_project_is_a_layer_over_the_library_with_nothing_public()
    {
        Assembly web = Assembly.Load("DistributedMining.Web");

        Assert.Empty(web.ExportedTypes);
        Assert.DoesNotContain(web.GetReferencedAssemblies(), used => used.Name.Split('.')[^1] is "Grains" or "Jobs" or "Engine");
        Assert.DoesNotContain(Assembly.Load("DistributedMining").GetReferencedAssemblies(), used => used.Name == web.GetName().Name);
    }

    /// <summary>The compiler hides every other project's internals from them, so only Core's need looking at.</summary>
    [Theory, InlineData("dmine"), InlineData("DistributedMining.Web")]
    public void A_front_end_uses_only_the_public_library_and_a_few_helpers(string name)
    {
        string[] helpers =
            ["Display", "MiningException", "Names", "Plugins", "PosixShell", "RowRandom", "Sizes", "TypeNames", "UsageRules"];
        Assembly front = Assembly.Load(name), core = typeof(MiningException).Assembly;
        using var image = new PEReader(File.OpenRead(front.Location));
        MetadataReader metadata = image.GetMetadataReader();
        IEnumerable<Type> types = metadata.TypeReferences.Select(type => front.ManifestModule.ResolveType(MetadataTokens.GetToken(type)));
        IEnumerable<MethodBase> methods = metadata.MemberReferences
            .Where(member => metadata.GetMemberReference(member).Parent.Kind == HandleKind.TypeReference)
            .Select(member => front.ManifestModule.ResolveMember(MetadataTokens.GetToken(member))).OfType<MethodBase>();
        Type[] hidden =
            [.. types.Where(type => !type.IsVisible), .. methods.Where(method => method.IsAssembly).Select(method => method.DeclaringType)];

        Assert.NotEmpty(hidden);
        Assert.Empty(hidden.Where(type => type.Assembly == core).Select(type => type.Name).Except(helpers));
        Assert.All(
            Layers.Select(layer => $"DistributedMining.{layer[0]}").Append("DistributedMining").Select(Assembly.Load).Except([core]),
            layer =>
                Assert.DoesNotContain(layer.GetCustomAttributes<InternalsVisibleToAttribute>(), friend => friend.AssemblyName == name));
    }

    [Fact]
    public void The_grains_stay_thin()
    {
        string folder = Path.Combine(ReferenceData.RepositoryRoot, "src", "DistributedMining.Grains");
        IEnumerable<string> files = Directory.EnumerateFiles(folder, "*.cs", SearchOption.AllDirectories)
            .Where(file => Path.GetRelativePath(folder, file).Split(Path.DirectorySeparatorChar)[0] is not ("bin" or "obj"));

        Assert.InRange(files.Sum(file => File.ReadLines(file).Count()), 1, 2499);
    }

    [Fact]
    public void No_two_types_share_a_name()
    {
        IEnumerable<Type> types = Layers.Select(layer => $"DistributedMining.{layer[0]}")
            .Concat(["DistributedMining", "DistributedMining.Web", "dmine", "dmine-silo"])
            .SelectMany(name => Assembly.Load(name).GetTypes())
            .Where(type => !type.IsNested && type.Namespace?.StartsWith("DistributedMining", StringComparison.Ordinal) == true);

        Assert.Empty(types.CountBy(type => type.Name).Where(name => name.Value > 1).Select(name => name.Key).Except(["Program"]));
    }

    [Fact]
    public void Every_public_type_is_in_the_librarys_one_namespace()
    {
        IEnumerable<Type> types = Layers.Select(layer => $"DistributedMining.{layer[0]}").Append("DistributedMining")
            .SelectMany(name => Assembly.Load(name).ExportedTypes);

        Assert.DoesNotContain(types,
            type => type.Namespace != "DistributedMining" && !type.Namespace.StartsWith("OrleansCodeGen", StringComparison.Ordinal));
    }
}
