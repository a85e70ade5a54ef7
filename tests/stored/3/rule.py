from kaiabm import Constant, Hexamer, Variable, reaction, tabulated


class Tagged(Hexamer):
    tags = Constant(1.5, low=0, unit="per hexamer", doc="The total of a protein that binds single monomers.")
    tag = Variable(0, 1, per="monomer", holds="tags")
    shape = Variable("open", "closed", reset_on="release")

    @reaction
    def tag_on(self, monomer):
        yield 0.3 * (1 - monomer.tag), {"tag": 1}

    @tabulated
    @reaction
    def tag_off(self, monomer):
        yield monomer.tag * (0.5 + self.stimulated), {"tag": 0, "phosphoform": "S"}

    @reaction
    def close(self):
        yield 0.2 * self.count(tag=1), {"shape": "closed"}
