class Grasp: pass
